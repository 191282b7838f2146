import type { Connection } from '../message/connection.js';
import { ClientGoneError } from '../message/http-error.js';
import { HttpRequest } from '../message/http-request.js';
import { HttpResponse } from '../message/http-response.js';
import { isPromise, kindOf, noop } from '../message/records.js';
import { carrierOf } from './carrier.js';
import { checkMiddleware, FUSE, type Fusible, hasProcess, type Middleware, nameOf } from './middleware.js';

/** The rest of a queue. `carried` is what travels beside the request, such as the response of a double pass. */
export type Onward<R, Carried> = (request: R, carried: Carried) => Promise<HttpResponse>;

/** Takes the outcome of a run. Neither method is called before the run's first turn is over. */
export interface Receiver {
  finish(response: HttpResponse): void;
  fail(error: unknown): void;
}

/**
 * The dispatch core: a fixed list of entries, and no state between runs. As it stands it runs single-pass middleware;
 * the other dispatchers override how an entry is checked and called.
 */
export class Queue<R extends HttpRequest, Carried = void> {
  readonly #entries: readonly unknown[];
  readonly #resolver: ((entry: unknown) => unknown) | undefined;

  /** Takes an iterable of entries, which it copies, or one middleware. */
  constructor(entries: unknown, resolver?: (entry: never) => unknown) {
    this.#resolver = checkResolver(resolver) as ((entry: unknown) => unknown) | undefined;
    const list = listOf(entries);
    if (resolver === undefined) for (const [index, entry] of list.entries()) this.check(entry, index);
    // The other dispatchers do something at each hop, and would show that one is missing.
    this.#entries = resolver === undefined && new.target === Queue ? fuse(list) : list;
  }

  /** `end` answers what runs off the end of the queue. Errors come back as rejections, never as throws. */
  run(request: R, end: Onward<R, Carried>, carried: Carried): Promise<HttpResponse> {
    return this.#enter(0, request, carried, end);
  }

  /** `run` for the end of the line. Nobody awaits the first middleware there, so checking its answer takes no promise. */
  runInto(this: Queue<R>, receiver: Receiver, request: R, end: Onward<R, void>): void {
    const first = this.#resolver === undefined ? this.#entries[0] : undefined;
    let passedOn: Promise<HttpResponse> | undefined;
    const next = (passed: R): Promise<HttpResponse> => {
      passedOn = this.#enter(1, passed, undefined, end);
      return passedOn;
    };
    let result: unknown;
    try {
      result = first === undefined ? this.run(request, end) : this.#call(first, request, undefined, next);
    } catch (error) {
      result = Promise.reject(error);
    }
    Promise.resolve(result).then(
      (response) =>
        response instanceof HttpResponse
          ? receiver.finish(response)
          : receiver.fail(noResponse(first, 0, response, passedOn)),
      (error) => receiver.fail(error),
    );
  }

  /** Runs as part of a double-pass queue, whose response travels beside the request. */
  carry(request: R, response: HttpResponse, end: Onward<R, HttpResponse>): Promise<HttpResponse> {
    return (this as Queue<R, unknown> as Queue<R, HttpResponse>).run(request, end, response);
  }

  /** @throws TypeError unless `invoke` can call the value. */
  protected check(value: unknown, index: number): unknown {
    return checkMiddleware(value, index);
  }

  protected invoke(checked: unknown, request: R, carried: Carried, next: Onward<R, Carried>): unknown {
    const middleware = checked as Middleware<R>;
    if (carried instanceof HttpResponse) {
      const carrier = carrierOf<R>(middleware);
      if (carrier) return carrier(middleware, request, carried, next as Onward<R, unknown>);
    }
    const handle = carried === undefined ? (next as Onward<R, void>) : carrying(next, carried);
    return hasProcess<R>(middleware) ? middleware.process(request, { handle }) : middleware(request, handle);
  }

  /** Calls one middleware, and makes sure that it answers. */
  protected hop(
    middleware: unknown,
    index: number,
    request: R,
    carried: Carried,
    end: Onward<R, Carried>,
  ): Promise<HttpResponse> {
    let passedOn: Promise<HttpResponse> | undefined;
    const next: Onward<R, Carried> = (nextRequest, nextCarried) => {
      passedOn = this.#enter(index + 1, nextRequest, carried === undefined ? carried : nextCarried, end);
      return passedOn;
    };
    const result = this.#call(middleware, request, carried, next);
    // What `return next(request)` gives has been checked further down, and needs no promise of its own.
    if (passedOn !== undefined && result === passedOn) return passedOn;
    if (result instanceof HttpResponse) return Promise.resolve(result);
    const checked: Promise<HttpResponse> = Promise.resolve(result).then(
      (response) => {
        if (response instanceof HttpResponse) return response;
        throw noResponse(middleware, index, response, passedOn);
      },
      (error) => {
        // An outer middleware that has answered by itself may have dropped this promise, and the error is none of its own.
        if (error instanceof ClientGoneError) checked.catch(noop);
        throw error;
      },
    );
    return checked;
  }

  #call(middleware: unknown, request: R, carried: Carried, next: Onward<R, Carried>): unknown {
    const around = (request as { connection?: Connection }).connection?.aroundMiddleware;
    return around === undefined
      ? this.invoke(middleware, request, carried, next)
      : around(middleware, this.invoke.bind(this, middleware, request, carried, next));
  }

  #enter(index: number, request: R, carried: Carried, end: Onward<R, Carried>): Promise<HttpResponse> {
    try {
      if (!(request instanceof HttpRequest)) {
        throw new TypeError(`The next middleware needs a request, as in next(request), but got ${kindOf(request)}`);
      }
      if (index === this.#entries.length) return end(request, carried);
      const entry = this.#entries[index];
      if (entry === FUSED) return this.#enter(index + 1, request, carried, end);
      if (this.#resolver === undefined) return this.hop(entry, index, request, carried, end);
      return this.#hopOnceResolved(this.#resolver(entry), index, request, carried, end);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #hopOnceResolved(
    resolved: unknown,
    index: number,
    request: R,
    carried: Carried,
    end: Onward<R, Carried>,
  ): Promise<HttpResponse> {
    const hop = (middleware: unknown): Promise<HttpResponse> =>
      this.hop(this.check(middleware, index), index, request, carried, end);
    return isPromise(resolved) ? resolved.then(hop) : hop(resolved);
  }
}

/** Apart from `invoke`, where a closure would cost every call a context. */
function carrying<R, Carried>(next: Onward<R, Carried>, carried: Carried): Onward<R, void> {
  return (passed) => next(passed, carried);
}

function noResponse(
  middleware: unknown,
  index: number,
  result: unknown,
  passedOn: Promise<unknown> | undefined,
): TypeError {
  // The usual cause is a forgotten `return`, which leaves nobody to hear a failure further down.
  passedOn?.catch(noop);
  const kind = kindOf(result);
  const what = kind.endsWith(' HttpResponse')
    ? 'an HttpResponse of another package, or of a copy of relayware that is too old to work with this one'
    : `${kind}, not an HttpResponse`;
  return new TypeError(`The middleware ${nameOf(middleware)} (entry ${index} of the queue) returned ${what}`);
}

/** Holds the place of an entry that an earlier one has taken in, so that errors number the rest as the user does. */
const FUSED = Symbol('fused');

function fuse(entries: unknown[]): unknown[] {
  for (let first = 0, index = 1; index < entries.length; index++) {
    const both = (entries[first] as Fusible)[FUSE]?.(entries[index]);
    if (both === undefined) first = index;
    else [entries[first], entries[index]] = [both, FUSED];
  }
  return entries;
}

export function checkResolver<T>(resolver: T): T {
  if (resolver === undefined || typeof resolver === 'function') return resolver;
  throw new TypeError(`A resolver must be a function, not ${kindOf(resolver)}`);
}

/** A copy of an iterable of entries, or a list of one middleware. */
export function listOf(entries: unknown): unknown[] {
  if (typeof entries === 'function' || hasProcess(entries)) return [entries];
  if (isIterable(entries)) return [...entries];
  throw new TypeError(`A queue must be an iterable of middleware or one middleware, not ${kindOf(entries)}`);
}

/** A string does not count: its characters are nobody's queue. */
export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value;
}
