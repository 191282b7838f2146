// koa-mount leaves only the last prefix on `ctx`, also after the request has left that mount again.
import type Application from 'koa';
import type { Context } from 'koa';
import { shared } from '../../src/message/copies.js';
import { noop } from '../../src/message/records.js';

export interface Mounted {
  prefix: string;
  /** The path that the mount was given. */
  path: string;
}

const entered = shared('koa.mounts', () => new WeakMap<object, Mounted[]>());

/** Has the app note each mount that a request enters. One that enters none pays nothing. */
export function traceMounts({ context }: Application): void {
  if ('mountPath' in context) return;
  const set = function (this: Context, prefix: string | undefined): void {
    const mounts = entered.get(this) ?? [];
    entered.set(this, prefix === undefined ? [] : [...mounts, { prefix, path: this.path }]);
    Object.defineProperty(this, 'mountPath', { configurable: true, enumerable: true, get: () => prefix, set });
  };
  // V8 reads an accessor that has no getter by its slowest way.
  Object.defineProperty(context, 'mountPath', { configurable: true, get: noop, set });
}

/** Oldest first. Undefined if they have not been traced. */
export function mountsOf(ctx: object): readonly Mounted[] | undefined {
  return entered.get(ctx);
}
