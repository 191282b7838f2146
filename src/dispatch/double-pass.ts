import type { HttpRequest } from '../message/http-request.js';
import type { HttpResponse } from '../message/http-response.js';
import type { ServerRequest } from '../message/server-request.js';
import { setCarrier } from './carrier.js';
import { DoublePassQueue } from './double-pass-queue.js';
import { keepingHeaders } from './keep-headers.js';
import { type Middleware, type MiddlewareFunction, type MiddlewareObject, nameOf, withProcess } from './middleware.js';
import { Queue } from './queue.js';

/** Runs the rest of a double-pass queue. */
export type DoublePassNext<R extends HttpRequest = ServerRequest> = (
  request: R,
  response: HttpResponse,
) => Promise<HttpResponse>;

export type DoublePassFunction<R extends HttpRequest = ServerRequest> = (
  request: R,
  response: HttpResponse,
  next: DoublePassNext<R>,
) => HttpResponse | Promise<HttpResponse>;

export interface DoublePassObject<R extends HttpRequest = ServerRequest> {
  invoke(request: R, response: HttpResponse, next: DoublePassNext<R>): HttpResponse | Promise<HttpResponse>;
}

export type DoublePassMiddleware<R extends HttpRequest = ServerRequest> = DoublePassFunction<R> | DoublePassObject<R>;

/** Makes single-pass middleware fit a double-pass queue. The response that it is passed goes on to `next` unseen. */
export function toDoublePass<R extends HttpRequest = ServerRequest>(middleware: Middleware<R>): DoublePassFunction<R> {
  const queue = new Queue<R>([middleware]);
  return namedAfter<DoublePassFunction<R>>(middleware, (request, response, next) =>
    queue.carry(request, response, async (last, passed) => next(last, passed)),
  );
}

/**
 * Makes double-pass middleware fit a single-pass queue. It is passed a blank 200, and the headers that it sets there
 * are kept on the answer, as in a mounted `Relay`.
 */
export function fromDoublePass<R extends HttpRequest = ServerRequest>(
  middleware: DoublePassMiddleware<R>,
): MiddlewareFunction<R> & MiddlewareObject<R> {
  const queue = new DoublePassQueue<R>([middleware]);
  const wrapper = withProcess<R>((request, next) => queue.runAround(request, next));
  setCarrier(wrapper, (_self, request: R, response, next) => queue.run(request, keepingHeaders(next), response));
  return namedAfter(middleware, wrapper);
}

/** Errors and `Warning` headers should name the user's middleware, not its wrapper. */
function namedAfter<Wrapper extends object>(middleware: unknown, wrapper: Wrapper): Wrapper {
  return Object.defineProperty(wrapper, 'name', { value: nameOf(middleware) });
}
