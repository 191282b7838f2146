import type { ExceptionHandlerOptions } from '../dispatch/report-error.js';
import type { HttpRequest } from '../message/http-request.js';
import { HttpResponse } from '../message/http-response.js';
import { kindOf } from '../message/records.js';
import type { ServerRequest } from '../message/server-request.js';
import { ExceptionHandler } from './exception-handler.js';

/** An `ExceptionHandler` that gets a fresh template from a factory for each error. */
export class StatelessExceptionHandler<R extends HttpRequest = ServerRequest> extends ExceptionHandler<R> {
  readonly #responseFactory: () => HttpResponse | Promise<HttpResponse>;

  constructor(responseFactory: () => HttpResponse | Promise<HttpResponse>, options?: ExceptionHandlerOptions<R>) {
    super(undefined, options);
    if (typeof responseFactory !== 'function') {
      throw new TypeError(
        `StatelessExceptionHandler takes a function that makes a response, not ${kindOf(responseFactory)}`,
      );
    }
    this.#responseFactory = responseFactory;
  }

  /** @internal */
  protected override async template(): Promise<HttpResponse> {
    const template = await this.#responseFactory();
    if (template instanceof HttpResponse) return template;
    throw new TypeError(`The factory of StatelessExceptionHandler returned ${kindOf(template)}, not an HttpResponse`);
  }
}
