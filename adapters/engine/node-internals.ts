// Every use of what Node does not document. A new major version of Node means reading this file.
import { IncomingMessage, type OutgoingHttpHeaders, OutgoingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { types } from 'node:util';
import { type HeaderChange, isHeaderText, type NativeHeaders } from '../../src/message/header-fields.js';
import { hasStubSocket, http2StreamOf, type Req, type Res } from './native.js';

/** Node derives `headersSent`, and its refusal of later headers, from this field. express-session reads it directly. */
export function setHeadSent(res: Res, isSent: boolean): void {
  (res as Res & { _header: string | null })._header = isSent ? 'held' : null;
}

// Node's errors cannot be constructed from outside. Its methods check their arguments before they need a real response,
// so called on a blank object they throw the very error that they would have.
const { writeHead, write } = ServerResponse.prototype as unknown as Record<
  'writeHead' | 'write',
  (...args: unknown[]) => void
>;

/** Throws as Node does for a head after the first. */
export function refuseSecondHead(res: Res): void {
  if (http2StreamOf(res) === undefined) writeHead.call({ _header: 'held' }, 200);
  throw Object.assign(new Error('Response has already been initiated.'), { code: 'ERR_HTTP2_HEADERS_SENT' });
}

/** Sets the status and the reason phrase as `writeHead` does, which throws for one that it cannot send. */
export function setStatusLine(res: Res, status: number, reason: string | undefined): void {
  const code = status | 0;
  // HTTP/2 checks the status in its setter, and has no phrase.
  const isHttp1 = http2StreamOf(res) === undefined;
  if (isHttp1 && (code < 100 || code > 999)) writeHead.call({}, status);
  res.statusCode = code;
  if (reason !== undefined) res.statusMessage = reason;
  if (isHttp1 && res.statusMessage && !isHeaderText(res.statusMessage)) writeHead.call({}, code, res.statusMessage);
}

/** Throws as Node does for a head that announces trailers, and leaves no way to send them. */
export function checkTrailerHeader(res: Res, headers: OutgoingHttpHeaders): void {
  if (http2StreamOf(res) === undefined) new ServerResponse(res.req).writeHead(res.statusCode, headers);
}

/** Throws as Node does for what is no chunk of a body. */
export function checkChunk(chunk: unknown): asserts chunk is string | Uint8Array {
  if (typeof chunk !== 'string' && !types.isUint8Array(chunk)) write.call({}, chunk);
}

/** Once `Transfer-Encoding` is removed, Node ends a body by closing the connection, where a cut-off looks complete. */
export function allowChunking(res: Res & { _removedTE?: boolean }): void {
  if (res._removedTE) res._removedTE = false;
}

/** HTTP/2 closes the stream of a HEAD request as soon as the head is sent. */
export function hasAnsweredHead(res: Res): boolean {
  const stream = http2StreamOf(res) as { headRequest?: boolean; headersSent?: boolean } | undefined;
  return Boolean(stream?.headRequest && stream.headersSent);
}

export function isUpgrade(req: Req & { upgrade?: boolean }): boolean {
  return req.upgrade === true;
}

export interface ReadState {
  reading: boolean;
  ended: boolean;
  autoDestroy?: boolean;
}

export function readStateOf(req: Req): ReadState {
  return (req as Req & { _readableState: ReadState })._readableState;
}

/** Whether Node's parser pushes the body unasked, and throws away by itself what nobody has begun to read. */
export function flowsUnasked(req: Req): boolean {
  return req._read === IncomingMessage.prototype._read && !hasStubSocket(req);
}

/** The chunks that wait in the stream's buffer. */
export function bufferOf(req: Req): Iterable<Buffer | string | null> {
  return (req as Req & { readableBuffer: Iterable<Buffer | string | null> }).readableBuffer;
}

/** Makes `req` an empty, open stream again. */
export function reopen(req: Req): void {
  const state = readStateOf(req);
  // A read-ahead that is due on the old state would start the new stream before it has a reader.
  state.reading = true;
  Reflect.apply(Readable, req, [{ autoDestroy: state.autoDestroy, highWaterMark: req.readableHighWaterMark }]);
}

/** Gives a new `req` its raw headers as Node's parser does, which is what `headersDistinct` goes by. */
export function addRawHeaders(req: Req, lines: string[]): void {
  (req as Req & { _addHeaderLines(lines: string[], count: number): void })._addHeaderLines(lines, lines.length);
}

/** What Node's server, routers, parseurl, on-finished and body-parser keep on a `req` or a `res` for themselves. */
export const SCRATCH_ON_MESSAGES = [
  'parser',
  'next',
  'length',
  '_body',
  '_parsedUrl',
  '_parsedOriginalUrl',
  '__onFinished',
];

/** Ends a new `req` that has no body. `push(null)` would also schedule events, which most middleware never listen for. */
export function markEmpty(req: Req): void {
  req.complete = true;
  readStateOf(req).ended = true;
}

/** Leaves a new `req` as a parser does. Reading it to its end would take some ticks, and middleware look at once. */
export function markRead(req: Req): void {
  req.complete = true;
  Object.assign(readStateOf(req), {
    ended: true,
    endEmitted: true,
    dataEmitted: true,
    destroyed: true,
    closed: true,
    closeEmitted: true,
  });
}

// Shortcuts through the object in which Node keeps a response's headers. Through its methods, headers would be checked
// twice and listed three times, at more than the cost of setting them. Each shortcut has a fallback, for a runtime that
// keeps them in another way, and for a response whose methods somebody has wrapped.

type Value = string | number | string[];

/** A header as it was spelt, and its value. Setting it again makes a new pair. */
export type Entry = [name: string, value: Value];

/** By lower-case name. */
export type Store = Record<string, Entry>;

type Stored = Res & Record<symbol, Store | null>;

const STORE = Object.getOwnPropertySymbols(new OutgoingMessage()).find(
  ({ description }) => description === 'kOutHeaders',
) as symbol;

/** A wrapper can take on a method's name, but not its source. */
function ifNodesOwn(method: unknown): unknown {
  return STORE !== undefined && Function.prototype.toString.call(method).includes('kOutHeaders') ? method : null;
}

const NODE_SET_HEADER = ifNodesOwn(OutgoingMessage.prototype.setHeader);
const NODE_GET_HEADERS = ifNodesOwn(OutgoingMessage.prototype.getHeaders);
const NODE_WRITE_HEAD = ifNodesOwn(writeHead);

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
    writeHead.call(res, status);
  } finally {
    // Node does not keep the headers of an argument.
    (res as Stored)[STORE] = null;
  }
  return true;
}
