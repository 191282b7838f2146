import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { HeaderFields, NativeHeaders } from '../../src/message/header-fields.js';
import { setOwn } from '../../src/message/records.js';
import type { ServerRequest } from '../../src/message/server-request.js';
import { SharedSource } from '../../src/message/shared-source.js';
import { originForm } from '../../src/message/uri.js';
import { exchangeOf } from '../engine/exchange.js';
import type { Req } from '../engine/native.js';
import { addRawHeaders, markEmpty, markRead } from '../engine/node-internals.js';
import { feed } from '../engine/request/feed.js';
import { MADE_FROM } from '../engine/request/incoming.js';
import { isEmptyObject } from '../engine/request/kept-body.js';
import { asNodeJoins, framingOf, writeRequestHeaders } from '../engine/request/request-headers.js';
import { define } from './links.js';
import type { MountPoint } from './mount-point.js';

/** The `{}` that a parser has left on a request that it skipped. It stays no parsed body, whoever reads the stream later. */
const placeholders = new WeakSet<object>();

export function isPlaceholder(nativeBody: unknown): boolean {
  return isEmptyObject(nativeBody) && placeholders.has(nativeBody as object);
}

/** A `req` made from a message, and the way back from what middleware have done to it. */
export class GuestRequest {
  #url: string;
  #isWhole = false;
  /** As the guest got them. */
  #headers: Readonly<NativeHeaders>;

  /** `req` is new and empty. */
  constructor(
    readonly req: Req & { [MADE_FROM]?: ServerRequest },
    private readonly request: ServerRequest,
    private readonly mountPoint: MountPoint,
    onUnheardError: (error: unknown) => void,
  ) {
    const { path } = mountPoint;
    const { query } = request.uri;
    this.#url = query === '' ? path : `${path}?${query}`;
    req[MADE_FROM] = request;
    req.url = this.#url;
    req.method = request.verb;
    // The stand-ins are HTTP/1 objects, whatever the client speaks.
    req.httpVersion = request.version === '1.0' ? '1.0' : '1.1';
    req.httpVersionMajor = 1;
    req.httpVersionMinor = request.version === '1.0' ? 0 : 1;
    this.#headers = this.#fillHeaders();
    req._destroy = destroyAlone;
    if (isRead(request)) {
      markRead(req);
    } else if (request.content.size === 0) {
      markEmpty(req);
    } else {
      feed(req, () => this.#open(), onUnheardError);
    }
  }

  /** The message with the guest's changes. `nativeBody` is what stands where its parsers leave their result. */
  toMessage(nativeBody: unknown): ServerRequest {
    const { req } = this;
    // A listener gets its first chunk only on the next tick, when a reader further down may have taken it.
    if (req.readableFlowing !== null) req.read(0);
    // A parser may keep its result elsewhere, as those for files do.
    if (req.readableDidRead) this.request.content.accepted = true;
    let request = this.#withHeaderChanges(this.request);
    if (req.method !== request.verb) request = request.withMethod(req.method as string);
    if (req.url !== this.#url) request = request.withUri(this.#wholeTarget());
    if (nativeBody === request.parsedBody) return request;
    this.notePlaceholder(nativeBody);
    return isPlaceholder(nativeBody) ? request : request.withParsedBody(nativeBody);
  }

  notePlaceholder(nativeBody: unknown): void {
    if (isEmptyObject(nativeBody) && !this.req.readableDidRead) placeholders.add(nativeBody as object);
  }

  /** Changes a header for the guest alone. */
  showHeader(key: string, value: string): void {
    this.req.headers[key] = value;
    this.#headers = { ...this.#headers, [key]: value };
  }

  /** For a framework whose mounted code sees the whole URL, and whose router is the first to read it. */
  showWholeUrlAfterOneRead(): void {
    const { req } = this;
    const rest = this.#url;
    const { base, path } = this.mountPoint;
    const isBare = path === '/' && !this.request.uri.path.endsWith('/');
    this.#url = base + (isBare ? rest.slice(1) : rest);
    this.#isWhole = true;
    const get = (): string => {
      define(req, 'url', this.#url);
      return rest;
    };
    Object.defineProperty(req, 'url', { configurable: true, get });
  }

  /** Whether the guest has begun to read the body. */
  get isTouched(): boolean {
    const { req } = this;
    return req.readableFlowing !== null || (req.readableDidRead && !isRead(this.request));
  }

  #wholeTarget(): string {
    const { base, path } = this.mountPoint;
    const target = originForm(this.req.url as string);
    if (base === '' || this.#isWhole) return target;
    const isSamePath = target === path || target.startsWith(`${path}?`);
    return isSamePath ? this.request.uri.path + target.slice(path.length) : base + target;
  }

  /** Gives what `req.headers` then has, in an object that is not the guest's to change. */
  #fillHeaders(): Readonly<NativeHeaders> {
    const { req, request } = this;
    const { fields } = request;
    const real = exchangeOf(request);
    const isAsSent =
      real?.incoming.request.fields === fields && fields.previous === undefined && real.req.httpVersionMajor === 1;
    if (isAsSent) {
      // As the client spelt them, which a proxy may keep.
      addRawHeaders(req, real.req.rawHeaders?.slice() ?? []);
      req.headers = { ...fields.base } as IncomingHttpHeaders;
    } else {
      writeFields(req, fields);
    }
    const { headers } = req;
    // A request from HTTP/2 or made by hand may lack these, and parsers go by them.
    const lacksHost = headers.host === undefined && request.uri.host !== '';
    if (lacksHost) {
      writeRequestHeaders(req, [{ key: 'host', name: 'Host', value: request.uri.hostAndPort }]);
    }
    const { size } = request.content;
    const declared = headers['content-length'];
    const isFramed =
      size === undefined
        ? (declared ?? headers['transfer-encoding']) !== undefined
        : (declared ?? '0') === String(size);
    if (!isFramed) writeRequestHeaders(req, framingOf(size));
    return isAsSent && isFramed && !lacksHost ? fields.base : { ...headers };
  }

  #withHeaderChanges(request: ServerRequest): ServerRequest {
    const before = this.#headers;
    const { headers } = this.req;
    let changed = request;
    for (const key in headers) {
      const value = headers[key];
      if (value !== before[key] && value !== undefined) changed = changed.withHeader(key, value);
    }
    for (const key in before) if (headers[key] === undefined) changed = changed.withoutHeader(key);
    return changed;
  }

  /** The rest of the queue can still read a body that a guest has streamed, or is streaming. */
  #open(): Readable {
    const { content } = this.request;
    if (!content.untouched || !content.streamed) return content.stream();
    return content.wrapSource((stream) => new SharedSource(stream, content.size, content.limit)).open();
  }
}

function writeFields(req: Req, fields: HeaderFields): void {
  const headers: IncomingHttpHeaders = {};
  const raw: string[] = [];
  for (const { key, name, value } of fields.entries().values()) {
    if (value === undefined) continue;
    setOwn(headers, key, asNodeJoins(key, value));
    if (typeof value === 'string') raw.push(name, value);
    else for (const line of value) raw.push(name, line);
  }
  addRawHeaders(req, raw);
  req.headers = headers;
}

/**
 * Behind a native parser the stream is spent, and a proxy goes by that to send `req.body` in its place. Files that the
 * queue has buffered are in no parsed body, so their parsers still get the bytes.
 */
function isRead(request: ServerRequest): boolean {
  const { parsedBody, content } = request;
  if (parsedBody === undefined || content.size === 0) return false;
  return content.streamed || request.contentType.type !== 'multipart/form-data';
}

/** Node's own would close the connection too. */
function destroyAlone(this: Req, error: Error | null, callback: (error: Error | null) => void): void {
  if (error) {
    this.aborted = true;
    this.emit('aborted');
  }
  process.nextTick(() => callback(this.listenerCount('error') > 0 ? error : null));
}
