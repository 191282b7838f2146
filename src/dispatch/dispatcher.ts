import type { HttpRequest } from '../message/http-request.js';
import type { HttpResponse } from '../message/http-response.js';
import type { ServerRequest } from '../message/server-request.js';
import { setCarrier } from './carrier.js';
import type { Middleware, MiddlewareObject, RequestHandler, Resolver } from './middleware.js';
import { Queue } from './queue.js';

/** Runs single-pass middleware in order. It keeps no state between requests, and is itself middleware. */
export class Dispatcher<R extends HttpRequest = ServerRequest, Entry = Middleware<R>> implements MiddlewareObject<R> {
  readonly #queue: Queue<R>;

  static {
    setCarrier(Dispatcher.prototype, (self, request, response, next) => self.#queue.carry(request, response, next));
  }

  constructor(queue: Iterable<Middleware<R>>);
  /** The resolver is called for each entry when its turn comes, on every run. */
  constructor(queue: Iterable<Entry>, resolver: Resolver<Entry, R> | undefined);
  constructor(queue: Iterable<unknown>, resolver?: Resolver<Entry, R>) {
    this.#queue = new Queue(queue, resolver);
  }

  /** Runs the queue on its own: some entry has to answer. */
  dispatch(request: R): Promise<HttpResponse> {
    return this.#queue.run(request, ranOffTheEnd);
  }

  /** Runs the queue inside another, which goes on where this one ends. */
  process(request: R, handler: RequestHandler<R>): Promise<HttpResponse> {
    return this.#queue.run(request, (passed) => handler.handle(passed));
  }
}

function ranOffTheEnd(): never {
  throw new Error(
    'The request ran off the end of the queue: its last middleware must answer instead of calling next()',
  );
}
