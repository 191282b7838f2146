import type { Middleware, Resolver } from '../../src/dispatch/middleware.js';
import { Queue } from '../../src/dispatch/queue.js';
import { checkBodyLimit } from '../../src/message/body.js';
import type { HttpResponse } from '../../src/message/http-response.js';
import { kindOf, noop } from '../../src/message/records.js';
import type { ServerRequest } from '../../src/message/server-request.js';
import { exchange } from './exchange.js';
import { type FetchHandler, functionOf } from './fetch-handler.js';
import { fromWebRequest } from './request.js';
import { toWebResponse } from './response.js';

export interface FetchOptions<Entry = Middleware, Args extends unknown[] = []> {
  /** Plays the native routes, and is given any arguments that follow the request. Default: a 404. */
  downstream?: FetchHandler<Args>;
  /** Turns each entry into middleware when its turn comes. */
  resolver?: Resolver<Entry>;
  /** The most bytes that are buffered from one body. Default: 10 MiB. */
  bodyLimit?: number;
}

/** The requests that were given to a `downstream`. One that a client's `fromFetch` sends starts afresh. */
const givenDownstream = new WeakMap<Request, ServerRequest>();

/** Makes a fetch handler from a queue. An error that the queue does not catch rejects its promise. */
export function toFetch<Args extends unknown[] = []>(
  queue: Middleware | Iterable<Middleware>,
  options?: FetchOptions<Middleware, Args>,
): (request: Request, ...args: Args) => Promise<Response>;
export function toFetch<Entry, Args extends unknown[] = []>(
  queue: Iterable<Entry>,
  options: FetchOptions<Entry, Args> & { resolver: Resolver<Entry> },
): (request: Request, ...args: Args) => Promise<Response>;
export function toFetch(
  entries: unknown,
  { downstream = notFound, resolver, bodyLimit }: FetchOptions<never, unknown[]> = {},
): (request: Request, ...args: unknown[]) => Promise<Response> {
  const queue = new Queue<ServerRequest>(entries, resolver);
  const routes = functionOf(downstream, 'downstream');
  const limit = checkBodyLimit(bodyLimit);

  return async (request, ...args) => {
    if (typeof request?.url !== 'string' || typeof request.headers?.get !== 'function') {
      throw new TypeError(`A handler made by toFetch() takes a web Request, not ${kindOf(request)}`);
    }
    let answer: Promise<HttpResponse> | undefined;
    const runRoutes = async (passed: ServerRequest): Promise<HttpResponse> => {
      if (answer !== undefined) {
        throw new Error('The native routes run at most once for a request. To retry, end the queue with fromFetch()');
      }
      const call = (web: Request): ReturnType<typeof routes> => {
        givenDownstream.set(web, passed);
        return routes(web, ...args);
      };
      answer = exchange(passed, call, request.redirect, limit);
      return answer;
    };
    // The queue may have dropped the routes' stream, or built its own on it. Either way it ends with the one that is sent.
    const stopRoutes = (): void => void answer?.then(({ body }) => body.cancel(), noop);

    try {
      const first = fromWebRequest(request, limit, givenDownstream.get(request));
      return toWebResponse(await queue.run(first, runRoutes), request.method, stopRoutes);
    } catch (error) {
      stopRoutes();
      throw error;
    }
  };
}

function notFound(): Response {
  return new Response('Not Found', { status: 404 });
}
