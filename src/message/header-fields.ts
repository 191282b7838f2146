import { kindOf } from './records.js';

export type HeaderValue = string | number | readonly (string | number)[];

/** A plain object, or name and value pairs such as a web `Headers` or a `Map`. */
export type HeadersInit = Readonly<Record<string, HeaderValue | undefined>> | Iterable<readonly [string, HeaderValue]>;

/** Lower-case name → values. */
export type HeaderRecord = Readonly<Record<string, readonly string[]>>;

/** Headers as Node keeps them, by lower-case name. */
export type NativeHeaders = Record<string, string | number | string[] | undefined>;

type Stored = string | readonly string[];

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const FORBIDDEN_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/;

/**
 * An immutable set of headers: what a host supplied, and a chain of changes on top. A change costs one small object,
 * nothing is copied or validated twice, and an adapter writes only the changes back to its host.
 */
export class HeaderFields {
  static readonly EMPTY: HeaderFields = HeaderFields.trusting({});

  #record: HeaderRecord | undefined;

  private constructor(
    readonly base: Readonly<NativeHeaders>,
    readonly previous: HeaderFields | undefined,
    /** The changed header's name in lower case, and as it was spelt. */
    readonly key: string,
    readonly name: string,
    /** Undefined for a removal. */
    readonly value: Stored | undefined,
  ) {}

  /** Wraps headers that the host has validated. The caller gives up the object. */
  static trusting(base: Readonly<NativeHeaders>): HeaderFields {
    return new HeaderFields(base, undefined, '', '', undefined);
  }

  static from(init: HeadersInit | undefined): HeaderFields {
    let fields = HeaderFields.EMPTY;
    if (init === undefined) return fields;
    if (typeof init !== 'object' || init === null) {
      throw new TypeError(`Headers must be an object or name and value pairs, not ${kindOf(init)}`);
    }
    for (const [name, value] of Symbol.iterator in init ? init : Object.entries(init)) {
      if (value !== undefined) fields = fields.add(name, value);
    }
    return fields;
  }

  /** Takes a lower-case name. */
  get(key: string): Stored | undefined {
    for (let change: HeaderFields = this; change.previous !== undefined; change = change.previous) {
      if (change.key === key) return change.value;
    }
    const value = this.base[key];
    if (value === undefined || !Object.hasOwn(this.base, key)) return undefined;
    return typeof value === 'string' ? value : Array.isArray(value) ? value.map(String) : String(value);
  }

  set(name: string, value: HeaderValue): HeaderFields {
    return new HeaderFields(this.base, this, checkedKey(name), name, checkedValue(name, value));
  }

  add(name: string, value: HeaderValue): HeaderFields {
    const key = checkedKey(name);
    const existing = this.get(key);
    const added = checkedValue(name, value);
    if (added === undefined) return this;
    return new HeaderFields(this.base, this, key, name, existing === undefined ? added : [existing, added].flat());
  }

  /** Repeats a change that has been checked already. */
  with({ key, name, value }: HeaderChange): HeaderFields {
    return new HeaderFields(this.base, this, key, name, value);
  }

  /** The removal is recorded even if the header is absent: native middleware may have set it on the host's response. */
  remove(name: string): HeaderFields {
    return new HeaderFields(this.base, this, keyOf(name), name, undefined);
  }

  /** The changes since `ancestor`, oldest first; undefined if these headers were not derived from it. */
  changesSince(ancestor: HeaderFields): HeaderFields[] | undefined {
    let count = 0;
    for (let change: HeaderFields = this; change !== ancestor; change = change.previous) {
      if (change.previous === undefined) return undefined;
      count++;
    }
    // The first `push` to an empty array would make room for seventeen.
    const changes = new Array<HeaderFields>(count);
    for (let change: HeaderFields = this; count > 0; change = change.previous as HeaderFields)
      changes[--count] = change;
    return changes;
  }

  /** Every header and every removal, by lower-case name. */
  entries(): Map<string, HeaderChange> {
    let root: HeaderFields = this;
    while (root.previous !== undefined) root = root.previous;
    const entries = new Map<string, HeaderChange>();
    for (const key of Object.keys(root.base)) {
      const value = root.get(key);
      if (value !== undefined) entries.set(key, { key, name: key, value });
    }
    for (const change of this.changesSince(root) ?? []) entries.set(change.key, change);
    return entries;
  }

  toRecord(): HeaderRecord {
    if (this.#record !== undefined) return this.#record;
    const record: Record<string, readonly string[]> = Object.create(null);
    for (const { key, value } of this.entries().values()) {
      if (value !== undefined) record[key] = Object.freeze([value].flat());
    }
    this.#record = Object.freeze(record);
    return record;
  }
}

export type HeaderChange = Pick<HeaderFields, 'key' | 'name' | 'value'>;

/** A header's values in one line, or `''`. Takes a lower-case name. */
export function lineOf(fields: HeaderFields, key: string): string {
  const value = fields.get(key) ?? '';
  return typeof value === 'string' ? value : value.join(key === 'cookie' ? '; ' : ', ');
}

export function isToken(text: unknown): text is string {
  return typeof text === 'string' && TOKEN.test(text);
}

export function isHeaderText(text: string): boolean {
  return !FORBIDDEN_IN_VALUE.test(text);
}

// Programs use a few dozen names over and over. The bound keeps names that clients choose from filling memory.
const knownKeys = new Map<string, string>();
const KNOWN_KEYS_LIMIT = 1024;

/** A header's name in lower case. */
export function keyOf(name: string): string {
  return knownKeys.get(name) ?? (isToken(name) ? checkedKey(name) : name);
}

function checkedKey(name: string): string {
  let key = knownKeys.get(name);
  if (key !== undefined) return key;
  if (!isToken(name)) throw new TypeError(`${JSON.stringify(name)} is not a valid header name`);
  key = name.toLowerCase();
  if (knownKeys.size < KNOWN_KEYS_LIMIT && name.length <= 64) knownKeys.set(name, key);
  return key;
}

function checkedValue(name: string, value: HeaderValue): Stored | undefined {
  if (!Array.isArray(value)) return checkedText(name, value);
  const values = value.map((item) => checkedText(name, item));
  return values.length > 1 ? values : values[0];
}

function checkedText(name: string, value: unknown): string {
  if (typeof value === 'number') return String(value);
  if (typeof value !== 'string') {
    throw new TypeError(`The value of the header ${name} must be a string or a number, not ${kindOf(value)}`);
  }
  if (isHeaderText(value)) return value;
  throw new TypeError(
    `The value of the header ${name} holds a line break or another character that HTTP forbids there`,
  );
}
