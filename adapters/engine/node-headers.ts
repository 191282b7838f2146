// Shortcuts through the object in which Node keeps a response's headers. Through its methods, headers would be checked
// twice and listed three times, at more than the cost of setting them. Each shortcut has a fallback, for a runtime that
// keeps them in another way, and for a response whose methods somebody has wrapped.
import { OutgoingMessage, ServerResponse } from 'node:http';
import { type HeaderChange, isHeaderText, type NativeHeaders } from '../../src/message/header-fields.js';
import type { Res } from './native.js';
import { ifNodesOwn } from './node-internals.js';

type Value = string | number | string[];

/** A header as it was spelt, and its value. Setting it again makes a new pair. */
export type Entry = [name: string, value: Value];

/** By lower-case name. */
export type Store = Record<string, Entry>;

type Stored = Res & Record<symbol, Store | null>;

const STORE = Object.getOwnPropertySymbols(new OutgoingMessage()).find(
  ({ description }) => description === 'kOutHeaders',
) as symbol;

const ifUsesStore = (method: unknown): unknown => (STORE === undefined ? null : ifNodesOwn(method, 'kOutHeaders'));

const NODE_SET_HEADER = ifUsesStore(OutgoingMessage.prototype.setHeader);
const NODE_GET_HEADERS = ifUsesStore(OutgoingMessage.prototype.getHeaders);
const NODE_WRITE_HEAD = ifUsesStore(ServerResponse.prototype.writeHead);

/** Unlike Node's, which has no prototype and so is a hash table, V8 lists its keys from a cache. */
class FastStore {}
Object.setPrototypeOf(FastStore.prototype, null);
Reflect.deleteProperty(FastStore.prototype, 'constructor');

/** The names that Node has accepted, each with its last value. Most middleware set the same on every request. */
const accepted = new Map<string, { key: string; value: string | number }>();
const MOST_NAMES = 256;

function setHeader(this: Stored, name: string, value: Value): Res {
  const inherited = Object.getPrototypeOf(this).setHeader;
  if (inherited !== NODE_SET_HEADER || this.headersSent) return inherited.call(this, name, value);
  const known = accepted.get(name);
  const store = madeStoreOf(this);
  if (known !== undefined && (known.value === value || isSingleLine(value))) {
    known.value = value;
    store[known.key] = [name, value];
    return this;
  }
  inherited.call(this, name, value);
  if (accepted.size < MOST_NAMES && isSingleLine(value)) accepted.set(name, { key: name.toLowerCase(), value });
  return this;
}

function isSingleLine(value: unknown): value is string | number {
  return typeof value === 'number' || (typeof value === 'string' && isHeaderText(value));
}

function madeStoreOf(res: Res): Store {
  (res as Stored)[STORE] ??= new FastStore() as Store;
  return (res as Stored)[STORE] as Store;
}

/** Makes the headers that will be set on a `res` quick to set and to list. */
export function quickenHeaders(res: Res): void {
  if (res.setHeader === NODE_SET_HEADER) res.setHeader = setHeader as Res['setHeader'];
}

/** Gives a new `res` a store that can be read directly. */
export function openStore(res: Res): Store | undefined {
  quickenHeaders(res);
  return STORE === undefined ? undefined : madeStoreOf(res);
}

/** Null if `res` has never had a header, and undefined if only its methods can tell. */
export function readStore(res: Res): Readonly<Store> | null | undefined {
  return res.getHeaders === NODE_GET_HEADERS ? (res as Stored)[STORE] : undefined;
}

/** The store of a `res`, if headers that have been checked can be put there in place of calls of `setHeader`. */
export function writableStore(res: Res): Store | undefined {
  return takesCheckedHeaders(res) ? madeStoreOf(res) : undefined;
}

function takesCheckedHeaders(res: Res): boolean {
  const method = res.setHeader === setHeader ? Object.getPrototypeOf(res).setHeader : res.setHeader;
  return method === NODE_SET_HEADER && !res.headersSent;
}

/** Has given a store away, and can make one like it. */
export interface Giver {
  /** Gives the same store on every call. */
  regain(): Store;
}

const REGAINING: ProxyHandler<Giver> = {
  get: (giver, key) => Reflect.get(giver.regain(), key),
  set: (giver, key, entry) => Reflect.set(giver.regain(), key, entry),
  has: (giver, key) => Reflect.has(giver.regain(), key),
  deleteProperty: (giver, key) => Reflect.deleteProperty(giver.regain(), key),
  ownKeys: (giver) => Reflect.ownKeys(giver.regain()),
  getOwnPropertyDescriptor: (giver, key) => Reflect.getOwnPropertyDescriptor(giver.regain(), key),
  getPrototypeOf: () => null,
};

/**
 * Gives the store of `from` to a response that has never had a header, unless that has to see the calls of `setHeader`.
 * Few look at the headers of `from` again, and only for them does `giver` make it another.
 */
export function moveStore(from: Res, to: Res, giver: Giver): boolean {
  if (readStore(to) !== null || !takesCheckedHeaders(to)) return false;
  (to as Stored)[STORE] = madeStoreOf(from);
  (from as Stored)[STORE] = new Proxy(giver, REGAINING) as unknown as Store;
  return true;
}

/** Gives a `res` a new store, with these headers. */
export function refillStore(res: Res, headers: readonly { key: string; name: string; value: Value }[]): Store {
  const store = new FastStore() as Store;
  for (const { key, name, value } of headers) store[key] = [name, value];
  (res as Stored)[STORE] = store;
  return store;
}

/**
 * Does what `method`, a `writeHead`, would do with these headers and changes, but for checking them again. False if
 * that takes the method itself.
 */
export function writeCheckedHead(
  res: Res,
  method: unknown,
  status: number,
  headers: Readonly<NativeHeaders>,
  changes: readonly HeaderChange[],
): boolean {
  if (method !== NODE_WRITE_HEAD || (res as Stored)[STORE] !== null) return false;
  const store = new FastStore() as Store;
  for (const key in headers) store[key] = [key, headers[key] as Value];
  for (const { key, value } of changes) {
    if (value === undefined) delete store[key];
    else store[key] = [key, value as Value];
  }
  (res as Stored)[STORE] = store;
  try {
    (method as Res['writeHead']).call(res, status);
  } finally {
    // Node does not keep the headers of an argument.
    (res as Stored)[STORE] = null;
  }
  return true;
}
