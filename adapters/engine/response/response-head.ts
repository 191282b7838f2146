import { type OutgoingHttpHeader, type OutgoingHttpHeaders, validateHeaderName, validateHeaderValue } from 'node:http';
import { type HeaderChange, keyOf, type NativeHeaders } from '../../../src/message/header-fields.js';
import { type HttpResponse, isEmptyStatus } from '../../../src/message/http-response.js';
import { isMergedHeader, mergeHeader } from '../../../src/message/merge-header.js';
import { setOwn } from '../../../src/message/records.js';
import { http2StreamOf, type Res } from '../native.js';
import { type Entry, readStore, type Store, writableStore } from '../node-headers.js';
import { allowChunking } from '../node-internals.js';
import { SteadyHeaders } from './steady-headers.js';

/** The last argument of `writeHead`: an object, a flat list of names and values, or a list of pairs. */
export type HeadArgument = OutgoingHttpHeaders | OutgoingHttpHeader[];

/** Where a host keeps a response's headers until it sends them. */
export interface HeaderStore {
  getHeader(name: string): OutgoingHttpHeader | undefined;
  getHeaders(): NativeHeaders;
  setHeader(name: string, value: OutgoingHttpHeader): unknown;
  removeHeader(name: string): unknown;
}

export function recordStore(headers: NativeHeaders): HeaderStore {
  return {
    getHeader: (name) => (Object.hasOwn(headers, name) ? headers[name] : undefined),
    getHeaders: () => headers,
    setHeader: (name, value) => setOwn(headers, name.toLowerCase(), value),
    removeHeader: (name) => delete headers[name],
  };
}

export const NO_HEADERS: Readonly<NativeHeaders> = Object.freeze({});

export function snapshotHeaders(res: Res): Readonly<NativeHeaders> {
  // `getHeaders` makes a slow kind of object, so it is only the fallback.
  const store = readStore(res);
  if (store === undefined) return withListsCopied(res.getHeaders());
  return store === null ? NO_HEADERS : (SteadyHeaders.recordOf(store) ?? copyOf(store));
}

function copyOf(store: Readonly<Store>): NativeHeaders {
  const headers: NativeHeaders = {};
  for (const key in store) {
    const value = (store[key] as Entry)[1];
    setOwn(headers, key, Array.isArray(value) ? [...value] : value);
  }
  return headers;
}

export function hasNoHeaders(res: Res): boolean {
  return readStore(res) === null || res.getHeaderNames().length === 0;
}

/** A copy, if it is an object with its names in lower case, as Fastify's is. It throws for what Node would refuse. */
export function copyIfPlain(headers: HeadArgument): NativeHeaders | undefined {
  if (Array.isArray(headers)) return undefined;
  const copy = { ...headers } as NativeHeaders;
  let isPlain = true;
  for (const name in copy) {
    const value = copy[name];
    if (value !== undefined && lastValues.get(name) === value) continue;
    validateHeaderName(name);
    validateHeaderValue(name, value as string);
    if (keyOf(name) !== name) isPlain = false;
    else if (Array.isArray(value)) copy[name] = [...value];
    else if (lastValues.size < MOST_NAMES) lastValues.set(name, value);
  }
  return isPlain ? copy : undefined;
}

// Most headers have the same value in one response after another, and need no second check.
const lastValues = new Map<string, unknown>();
const MOST_NAMES = 256;

/** A copy with the changes made. */
export function withChanges(headers: Readonly<NativeHeaders>, changes: readonly HeaderChange[]): NativeHeaders {
  // Adding to an object that a spread has made is slow in Node 20.
  const changed: NativeHeaders = Object.assign({}, headers);
  for (const { key, value } of changes) {
    if (value === undefined) delete changed[key];
    else setOwn(changed, key, value);
  }
  return changed;
}

/** `appendHeader` and cookie libraries add to these lists in place. */
export function withListsCopied(headers: NativeHeaders): NativeHeaders {
  const { vary, link, 'set-cookie': cookies } = headers;
  if (Array.isArray(cookies)) headers['set-cookie'] = [...cookies];
  if (Array.isArray(vary)) headers.vary = [...vary];
  if (Array.isArray(link)) headers.link = [...link];
  return headers;
}

export function setHeadArgument(res: Res, headers: HeadArgument): void {
  const isList = Array.isArray(headers);
  const flat = !isList
    ? Object.entries(headers).flat()
    : Array.isArray(headers[0])
      ? (headers as string[][]).flat()
      : headers;
  if (flat.length % 2 !== 0) {
    throw Object.assign(new TypeError('The headers of writeHead() must be names and values in turn'), {
      code: 'ERR_INVALID_ARG_VALUE',
    });
  }
  // Node sends an object with two spellings of a name as it is, unless it has other headers to merge it with.
  const keepsRepeats = isList || (hasNoHeaders(res) && !http2StreamOf(res));
  const seen = new Set<string>();
  for (let index = 0; index < flat.length; index += 2) {
    const name = flat[index] as string;
    const value = flat[index + 1] as string;
    if (!name) continue;
    // `appendHeader` would add to the caller's own list.
    if (keepsRepeats && seen.has(keyOf(name))) res.setHeader(name, [res.getHeader(name) as string, value].flat());
    else res.setHeader(name, value);
    seen.add(keyOf(name));
  }
}

/** Node writes such a header as UTF-8 if it can join the head to a body that is text. */
export function hasLatin1Header(store: HeaderStore): boolean {
  return /[\x80-\xff]/.test(String(Object.values(store.getHeaders())));
}

export function applyChanges(store: HeaderStore, changes: Iterable<HeaderChange>): void {
  for (const { key, name, value } of changes) applyChange(store, key, name, value);
}

/** The same for changes that a message or a guest's `res` has checked. */
export function applyCheckedChanges(res: Res, changes: readonly HeaderChange[]): void {
  const store = changes.length === 0 ? undefined : writableStore(res);
  for (const { key, name, value } of changes) {
    if (store !== undefined && typeof value === 'string') store[key] = [name, value];
    else applyChange(res, key, name, value);
  }
}

function applyChange(store: HeaderStore, key: string, name: string, value: HeaderChange['value']): void {
  if (value === undefined) removeHeader(store, key);
  else store.setHeader(name, typeof value === 'string' ? value : [...value]);
}

/** Node's `removeHeader` also turns off its automatic length or chunking, even for a header that is absent. */
export function removeHeader(store: HeaderStore, key: string): void {
  if (key === 'date' || store.getHeader(key) !== undefined) store.removeHeader(key);
}

/** Leaves exactly the headers that native middleware set in front of the mount. */
export function resetHeaders(store: HeaderStore, front: Readonly<NativeHeaders>): void {
  const current = store.getHeaders();
  for (const key of Object.keys(current)) {
    if (Object.hasOwn(front, key)) continue;
    store.removeHeader(key);
    if (key === 'date' && 'sendDate' in store) store.sendDate = true;
  }
  for (const [key, value] of Object.entries(front)) {
    if (value !== undefined && value !== current[key]) store.setHeader(key, value);
  }
}

/** Puts a response's headers over those already there. */
export function overlayHeaders(store: HeaderStore, headers: Iterable<HeaderChange>): void {
  for (const { key, name, value } of headers) {
    const isMerged = value !== undefined && isMergedHeader(key);
    applyChange(store, key, name, isMerged ? mergeHeader(key, store.getHeader(key), value) : value);
  }
}

export function setStatus(res: Res, response: HttpResponse): void {
  res.statusCode = response.code;
  // HTTP/2 has no reason phrase, and warns of any use of one.
  if (http2StreamOf(res) === undefined) res.statusMessage = response.reason as string;
}

export function reasonOf(res: Res): string | undefined {
  return http2StreamOf(res) === undefined ? res.statusMessage || undefined : undefined;
}

export function removesDate({ key, value }: HeaderChange): boolean {
  return key === 'date' && value === undefined;
}

export function changesFraming(changes: readonly HeaderChange[]): boolean {
  return changes.some(({ key }) => key === 'content-length' || key === 'transfer-encoding');
}

const NOT_IN_HTTP2 = ['connection', 'keep-alive', 'proxy-connection', 'upgrade', 'http2-settings', 'te'];

/** HTTP/2 throws on headers that describe an HTTP/1 connection (RFC 9113, section 8.2.2). */
export function dropConnectionHeaders(store: HeaderStore, res: Res): void {
  if (http2StreamOf(res) !== undefined) for (const key of NOT_IN_HTTP2) removeHeader(store, key);
}

/** Makes the length fit the body, and gives it. Where there is none, Node chooses how the body is delimited. */
export function frame(store: HeaderStore, res: Res, response: HttpResponse, isHead: boolean): number | undefined {
  const length = lengthOf(store, response, isHead);
  removeHeader(store, 'transfer-encoding');
  dropConnectionHeaders(store, res);
  if (response.code === 204 || response.code === 304) removeHeader(store, 'content-type');
  if (length === undefined) removeHeader(store, 'content-length');
  else store.setHeader('Content-Length', String(length));
  allowChunking(res);
  return length;
}

function lengthOf(store: HeaderStore, response: HttpResponse, isHead: boolean): number | undefined {
  if (isEmptyStatus(response.code)) return response.code === 205 ? 0 : undefined;
  // Trailers can only follow a chunked body.
  if (response.content.trailers !== undefined || store.getHeader('trailer') !== undefined) return undefined;
  const { size } = response.content;
  // The answer to HEAD is empty, and its length is that of the answer to GET.
  if (size !== undefined && !(isHead && size === 0)) return size;
  const declared = response.getHeaderLine('content-length');
  return /^\d+$/.test(declared) ? Number(declared) : undefined;
}
