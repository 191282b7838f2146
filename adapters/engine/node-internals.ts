// With node-headers.ts, every use of what Node does not document. A new major version of Node means reading both.
import { IncomingMessage, type OutgoingHttpHeaders, OutgoingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { types } from 'node:util';
import { isHeaderText } from '../../src/message/header-fields.js';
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

/** Whether Node's parser pushes the body unasked. */
export function flowsUnasked(req: Req): boolean {
  return req._read === IncomingMessage.prototype._read && !hasStubSocket(req);
}

/**
 * After the response, Node drains a body that nobody has asked for, and takes its listeners off first. A native reader
 * that comes when the body is whole has no need to ask, so this leaves them on.
 */
export function drainGently(req: Req): void {
  (req as Req & { _dump: () => void })._dump = resume;
}

function resume(this: Req): void {
  this.resume();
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

/** Null unless the method's source has this text. A wrapper can take on a method's name, but not its source. */
export function ifNodesOwn(method: unknown, text: string): unknown {
  return typeof method === 'function' && Function.prototype.toString.call(method).includes(text) ? method : null;
}

interface Sender extends Res {
  _header: string | null;
  _hasBody: boolean;
  _contentLength: number | null;
  _implicitHeader(): void;
  _send(text: string, encoding: null): void;
}

// The first text is the test by which `end` leaves out its empty write when all has been sent.
const NODE_END = ifNodesOwn(OutgoingMessage.prototype.end, '!this._headerSent || this.writableLength || chunk');
const NODE_SEND = ifNodesOwn((OutgoingMessage.prototype as Sender)._send, 'this._header + data');

/**
 * Calls `end`, a response's method, with the last of its body. Node's own corks the socket for two writes, the text and
 * an empty one, and that takes a tenth of a small request's time. So the text goes first and by itself, where it can.
 */
export function endWith(res: Res, end: (this: Res, chunk?: unknown) => unknown, chunk: unknown): void {
  const sender = res as Sender;
  if (typeof chunk === 'string' && chunk !== '' && end === NODE_END && isOnOpenSocket(sender)) {
    if (!sender._header) {
      sender._contentLength = Buffer.byteLength(chunk);
      sender._implicitHeader();
    }
    // Those who listen for the head may have done anything.
    if (isOnOpenSocket(sender) && sender._header && sender._hasBody && !res.chunkedEncoding) {
      sender._send(chunk, null);
      end.call(res);
      return;
    }
  }
  end.call(res, chunk);
}

/** TLS finishes no write at once, and so would need the second anyway. */
function isOnOpenSocket(res: Sender): boolean {
  const { socket } = res;
  if (!(socket instanceof Socket) || !socket.writable || (socket as { encrypted?: true }).encrypted) return false;
  return res._send === NODE_SEND && !res.destroyed && !res.finished && !res.strictContentLength;
}
