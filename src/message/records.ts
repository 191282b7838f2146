import { types } from 'node:util';

/** Sets an own property, also for the key `__proto__`, where assignment would change the prototype. */
export function setOwn(target: object, key: string, value: unknown): void {
  if (key === '__proto__') {
    Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
  } else {
    (target as Record<string, unknown>)[key] = value;
  }
}

/** A value as an error message names it: by its kind, never by its content, which may be a secret. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  const kind = typeof value === 'object' ? (value.constructor?.name ?? 'object') : typeof value;
  return `${/^[aeio]/i.test(kind) ? 'an' : 'a'} ${kind}`;
}

// Jest runs code in a context of its own, where what Node's modules make is no instance of the global classes.

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value) || value instanceof DOMException;
}

/** Also true of another context's promise, and of a library's. */
export function isPromise(value: unknown): value is Promise<unknown> {
  const promise = value as Partial<Promise<unknown>> | null | undefined;
  return typeof promise?.then === 'function' && typeof promise.catch === 'function';
}

export function noop(): void {}
