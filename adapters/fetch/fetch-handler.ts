import { kindOf } from '../../src/message/records.js';

export type FetchFunction<Args extends unknown[] = []> = (
  request: Request,
  ...args: Args
) => Response | Promise<Response>;

/** A function such as the global `fetch`, or an object that has one as its `fetch` method, such as a Hono app. */
export type FetchHandler<Args extends unknown[] = []> = FetchFunction<Args> | { fetch: FetchFunction<Args> };

/** `role` names the argument in an error. */
export function functionOf<Args extends unknown[]>(handler: FetchHandler<Args>, role: string): FetchFunction<Args> {
  if (typeof handler === 'function') return handler;
  if (typeof handler?.fetch === 'function') return (request, ...args) => handler.fetch(request, ...args);
  throw new TypeError(
    `${role} must be a function (Request) => Response or an object with a fetch method, not ${kindOf(handler)}`,
  );
}
