import { HttpRequest } from '../message/http-request.js';
import { HttpResponse } from '../message/http-response.js';
import { kindOf } from '../message/records.js';
import { checkMiddleware, hasProcess, type Middleware, type Next, nameOf, type Resolver } from './middleware.js';

/** The dispatch core: a fixed list of entries, and no state between runs. */
export class Queue<R extends HttpRequest> {
  readonly #entries: readonly unknown[];
  readonly #resolver: Resolver<unknown, R> | undefined;

  /** Takes an iterable of entries, which it copies, or one middleware. */
  constructor(entries: unknown, resolver?: Resolver<never, R>) {
    if (resolver !== undefined && typeof resolver !== 'function') {
      throw new TypeError(`A resolver must be a function, not ${kindOf(resolver)}`);
    }
    this.#entries = listOf(entries);
    this.#resolver = resolver as Resolver<unknown, R> | undefined;
    if (resolver === undefined) this.#entries.forEach(checkMiddleware);
  }

  /** `end` answers what runs off the end of the queue. Errors come back as rejections, never as throws. */
  run(request: R, end: Next<R>): Promise<HttpResponse> {
    return this.#enter(0, request, end);
  }

  #enter(index: number, request: R, end: Next<R>): Promise<HttpResponse> {
    try {
      if (!(request instanceof HttpRequest)) {
        throw new TypeError(`The next middleware needs a request, as in next(request), but got ${kindOf(request)}`);
      }
      if (index === this.#entries.length) return end(request);
      const entry = this.#entries[index];
      if (this.#resolver === undefined) return this.#call(entry as Middleware<R>, index, request, end);
      const resolved = this.#resolver(entry);
      return resolved instanceof Promise
        ? resolved.then((middleware) => this.#call(checkMiddleware(middleware, index), index, request, end))
        : this.#call(checkMiddleware(resolved, index), index, request, end);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #call(middleware: Middleware<R>, index: number, request: R, end: Next<R>): Promise<HttpResponse> {
    let passedOn: Promise<HttpResponse> | undefined;
    const next: Next<R> = (nextRequest) => {
      passedOn = this.#enter(index + 1, nextRequest, end);
      return passedOn;
    };
    const result = hasProcess<R>(middleware)
      ? middleware.process(request, { handle: next })
      : middleware(request, next);
    // What `return next(request)` gives has been checked further down, and needs no promise of its own.
    if (passedOn !== undefined && result === passedOn) return passedOn;
    return Promise.resolve(result).then((response) => {
      if (response instanceof HttpResponse) return response;
      // The usual cause is a forgotten `return`, which leaves nobody to hear a failure further down.
      passedOn?.catch(() => {});
      throw new TypeError(
        `The middleware ${nameOf(middleware)} (entry ${index} of the queue) returned ${kindOf(response)}, not an HttpResponse`,
      );
    });
  }
}

function listOf(entries: unknown): unknown[] {
  if (typeof entries === 'function' || hasProcess(entries)) return [entries];
  if (typeof entries === 'object' && entries !== null && Symbol.iterator in entries) {
    return [...(entries as Iterable<unknown>)];
  }
  throw new TypeError(`A queue must be an iterable of middleware or one middleware, not ${kindOf(entries)}`);
}
