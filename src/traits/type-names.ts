import { Stream } from 'node:stream';

/** PHP's names for types. `docs/traits.md` says what each means in JavaScript. */
export type TypeName =
  | 'array'
  | 'bool'
  | 'callable'
  | 'countable'
  | 'double'
  | 'float'
  | 'int'
  | 'integer'
  | 'iterable'
  | 'long'
  | 'null'
  | 'numeric'
  | 'object'
  | 'resource'
  | 'scalar'
  | 'string';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

const isFloat = (value: unknown): boolean => typeof value === 'number';
const isInteger = (value: unknown): boolean => Number.isInteger(value) || typeof value === 'bigint';
const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Asks with `in` first, because reading an unknown property of a `Getter` throws. */
function hasMember(value: unknown, key: PropertyKey, type: 'number' | 'function'): boolean {
  return isObject(value) && key in value && typeof Reflect.get(value, key) === type;
}

/** @internal The test for each name. Synonyms share one function, by which they are recognised. */
export const TYPE_TESTS: Readonly<Record<TypeName, (value: unknown) => boolean>> = {
  array: Array.isArray,
  bool: (value) => typeof value === 'boolean',
  callable: (value) => typeof value === 'function',
  countable: (value) =>
    hasMember(value, 'length', 'number') || hasMember(value, 'size', 'number') || hasMember(value, 'count', 'function'),
  double: isFloat,
  float: isFloat,
  int: isInteger,
  integer: isInteger,
  iterable: (value) => hasMember(value, Symbol.iterator, 'function'),
  long: isInteger,
  null: (value) => value === null || value === undefined,
  numeric: (value) =>
    typeof value === 'string' ? DECIMAL.test(value.trim()) : Number.isFinite(value) || typeof value === 'bigint',
  object: (value) => isObject(value) && !Array.isArray(value),
  resource: (value) =>
    value instanceof Stream ||
    value instanceof ReadableStream ||
    value instanceof WritableStream ||
    hasMember(value, Symbol.dispose, 'function') ||
    hasMember(value, Symbol.asyncDispose, 'function'),
  scalar: (value) => ['string', 'number', 'bigint', 'boolean'].includes(typeof value),
  string: (value) => typeof value === 'string',
};
