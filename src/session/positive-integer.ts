import { inspect } from 'node:util';

/** Returns the value of an option, or throws if it is not a whole number above zero. */
export function positiveInteger(option: string, value: number): number {
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new TypeError(`${option} must be a whole number above zero, not ${inspect(value)}`);
}
