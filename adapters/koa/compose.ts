import type { Context, Middleware, Next } from 'koa';
import { noop } from '../../src/message/records.js';

/** Runs Koa middleware as an app does, with `last` after them. */
export async function runMiddleware(
  stack: readonly Middleware[],
  ctx: Context,
  last?: Next,
  index = 0,
): Promise<unknown> {
  const middleware = stack[index];
  if (middleware === undefined) return last?.();
  let called = false;
  return middleware(ctx, () => {
    if (called) return Promise.reject(new Error('next() called multiple times'));
    called = true;
    const rest = runMiddleware(stack, ctx, last, index + 1);
    // If it is not awaited, the response is over before it settles, and the queue then rejects it.
    rest.catch(noop);
    return rest;
  });
}
