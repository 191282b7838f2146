import type { MiddlewareObject, RequestHandler } from '../dispatch/middleware.js';
import type { HttpRequest } from '../message/http-request.js';
import { HttpResponse } from '../message/http-response.js';
import { kindOf } from '../message/records.js';
import type { ServerRequest } from '../message/server-request.js';
import { errorResponse, ownStatus } from './error-response.js';

export interface ExceptionHandlerOptions<R extends HttpRequest = ServerRequest> {
  /** Whether a 5xx shows the error's message. Default: unless `NODE_ENV` is `production`. */
  expose?: boolean;
  /** Hears every error. The answer does not wait for it. Default: a 5xx goes to standard error. */
  onError?: (error: unknown, request: R) => unknown;
}

/** Answers whatever the rest of the queue or the routes throw, with a plain-text response. */
export class ExceptionHandler<R extends HttpRequest = ServerRequest> implements MiddlewareObject<R> {
  readonly #template: HttpResponse;
  readonly #options: ExceptionHandlerOptions<R>;

  /** `response` is the template for the answer: its headers are kept. */
  constructor(response?: HttpResponse | null, options: ExceptionHandlerOptions<R> = {}) {
    if (response != null && !(response instanceof HttpResponse)) {
      throw new TypeError(
        `ExceptionHandler takes an HttpResponse or undefined first, and its options second, but got ${kindOf(response)}`,
      );
    }
    this.#template = response ?? new HttpResponse();
    this.#options = options;
  }

  async process(request: R, handler: RequestHandler<R>): Promise<HttpResponse> {
    try {
      return await handler.handle(request);
    } catch (error) {
      const status = ownStatus(error, 400) ?? 500;
      void this.#report(error, status, request);
      return errorResponse(error, status, this.#template, this.#options.expose);
    }
  }

  async #report(error: unknown, status: number, request: R): Promise<void> {
    try {
      if (this.#options.onError) await this.#options.onError(error, request);
      else if (status >= 500) console.error(error);
    } catch (failure) {
      console.error(new AggregateError([error, failure], 'onError failed while it reported an error'));
    }
  }
}
