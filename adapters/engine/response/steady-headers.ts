// Middleware such as helmet set the same dozen headers on every request. Each request has its own store of them, but
// what is only read, a list or a record of them, is made once and shared for as long as they stay the same.
import type { NativeHeaders } from '../../../src/message/header-fields.js';
import { isMergedHeader } from '../../../src/message/merge-header.js';
import { setOwn } from '../../../src/message/records.js';
import type { Entry, Store } from '../node-headers.js';

interface Header {
  readonly key: string;
  readonly name: string;
  readonly value: string;
}

/** The headers that a store had, each with one line. It never changes. */
export class SteadyHeaders {
  static #latest: SteadyHeaders | undefined;

  readonly record: Readonly<NativeHeaders>;
  /** Those that add to a response's own, as `Vary` does. */
  readonly merged: readonly Header[];

  private constructor(readonly list: readonly Header[]) {
    const record = {};
    for (const { key, value } of list) setOwn(record, key, value);
    this.record = record;
    this.merged = list.filter(({ key }) => isMergedHeader(key));
  }

  /** Undefined if the store is empty, or has a list, a number, or a name that `refuses`. */
  static of(store: Readonly<Store>, refuses: (key: string) => boolean): SteadyHeaders | undefined {
    const known = SteadyHeaders.#matching(store);
    if (known !== undefined) return known;
    const list: Header[] = [];
    for (const key in store) {
      const { 0: name, 1: value } = store[key] as Entry;
      if (typeof value !== 'string' || refuses(key)) return undefined;
      list.push({ key, name, value });
    }
    if (list.length === 0) return undefined;
    SteadyHeaders.#latest = new SteadyHeaders(list);
    return SteadyHeaders.#latest;
  }

  /** The latest record, if it is what the store has. */
  static recordOf(store: Readonly<Store>): Readonly<NativeHeaders> | undefined {
    return SteadyHeaders.#matching(store)?.record;
  }

  static #matching(store: Readonly<Store>): SteadyHeaders | undefined {
    const latest = SteadyHeaders.#latest;
    if (latest === undefined) return undefined;
    const { list } = latest;
    let index = 0;
    for (const key in store) {
      if (index === list.length) return undefined;
      const entry = store[key] as Entry;
      const { name, value } = list[index++] as Header;
      if (entry[0] !== name || entry[1] !== value) return undefined;
    }
    return index === list.length ? latest : undefined;
  }
}
