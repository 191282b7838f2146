import type { HttpRequest } from '../message/http-request.js';
import { readingsOf, segmentsOf } from '../message/path-spellings.js';
import type { ServerRequest } from '../message/server-request.js';
import { setCarrier } from './carrier.js';
import { type Middleware, type MiddlewareFunction, type MiddlewareObject, withProcess } from './middleware.js';
import { Queue } from './queue.js';

/**
 * Runs middleware only at and below a path, in every spelling that a host would route there: `/admin` covers
 * `/ADMIN/users` and `/%61dmin`, but not `/administrator`. The request's path is left whole.
 */
export function forPath<R extends HttpRequest = ServerRequest>(
  path: string,
  middleware: Middleware<R> | Iterable<Middleware<R>>,
): MiddlewareFunction<R> & MiddlewareObject<R> {
  if (typeof path !== 'string' || !path.startsWith('/')) {
    throw new TypeError(`forPath() needs a path that starts with "/", not ${JSON.stringify(path)}`);
  }
  // Taken literally, a pattern would match nothing, and the guard would be missing without a sign.
  if (/\/[:{]|[*?#]/.test(path)) throw new TypeError(`forPath() takes a literal path, not the pattern "${path}"`);
  const prefix = segmentsOf(path);
  const queue = new Queue<R>(middleware);
  const isBelow = (segments: string[]): boolean => prefix.every((segment, index) => segments[index] === segment);
  const applies = (request: R): boolean => readingsOf(request.uri.path).some(isBelow);

  const guarded = withProcess<R>(function forPath(request, next) {
    return applies(request) ? queue.run(request, next) : next(request);
  });
  return setCarrier(guarded, (_self, request: R, response, next) =>
    applies(request) ? queue.carry(request, response, next) : next(request, response),
  );
}
