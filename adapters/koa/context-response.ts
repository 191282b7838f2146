import { STATUS_CODES } from 'node:http';
import type { Readable } from 'node:stream';
import type { Context } from 'koa';
import { Body, type BodyInit, BodySource } from '../../src/message/body.js';
import { HeaderFields } from '../../src/message/header-fields.js';
import { HttpResponse, isEmptyStatus } from '../../src/message/http-response.js';
import { isNodeStream, streamOf } from '../../src/message/streams.js';
import type { Payload } from '../engine/response/response-body.js';
import { reasonOf, removeHeader, snapshotHeaders } from '../engine/response/response-head.js';
import { hasNullBody } from './internals.js';

/** Koa serialises when it responds. Most middleware never look at the body, and should not pay for it twice. */
class JsonSource extends BodySource {
  readonly size = undefined;

  constructor(private readonly value: unknown) {
    super();
  }

  override load(): string {
    return JSON.stringify(this.value) ?? '';
  }

  open(): Readable {
    return streamOf(Buffer.from(this.load()));
  }
}

/** The response that Koa would send for `ctx` as it stands. `onHost` is a snapshot of the headers of `ctx.res`. */
export function responseOf(ctx: Context, onHost: HeaderFields, bodyLimit: number): HttpResponse {
  const { res, req } = ctx;
  const { body } = ctx.response;
  const status = res.statusCode;
  const isHead = req.method === 'HEAD';
  let fields = onHost;
  let content: BodyInit | BodySource = '';
  if (isEmptyStatus(status)) {
    // Koa drops the body.
  } else if (body !== undefined && body !== null) {
    content = contentOf(ctx, body);
  } else if (!isHead && !hasNullBody(ctx)) {
    content = (req.httpVersionMajor < 2 && (res.statusMessage || STATUS_CODES[status])) || String(status);
    fields = fields.set('Content-Type', 'text/plain; charset=utf-8').set('Content-Length', Buffer.byteLength(content));
  }
  if (isHead) {
    const length = fields.get('content-length') === undefined ? ctx.response.length : undefined;
    if (length !== undefined) fields = fields.set('Content-Length', length);
  }
  const sent = Body.of(isHead ? '' : content, 'response', bodyLimit);
  if (isHead && body != null && !isNodeStream(body)) sent.omitted = Body.of(content, 'response', bodyLimit);
  return HttpResponse.of(status, reasonOf(res), fields, sent, req.httpVersion);
}

export function headersOf(ctx: Context): HeaderFields {
  return HeaderFields.trusting(snapshotHeaders(ctx.res));
}

export function isKoa3(ctx: Context): boolean {
  return 'back' in ctx.response;
}

function contentOf(ctx: Context, body: unknown): BodyInit | BodySource {
  if (typeof body === 'string' || Buffer.isBuffer(body) || isNodeStream(body)) return body;
  // Koa 2 sends these as JSON.
  if (Object.getPrototypeOf(body) !== Object.prototype && !Array.isArray(body) && isKoa3(ctx)) {
    if (body instanceof Blob || body instanceof ReadableStream) return body;
    if (body instanceof Response) return body.body;
  }
  return new JsonSource(body);
}

/** Sets `ctx.status` and `ctx.body`, and undoes what Koa's setters do to headers that are final already. */
export function placeBody(ctx: Context, response: HttpResponse, payload: Payload | undefined): void {
  const { res } = ctx;
  const type = res.getHeader('content-type');
  const length = res.getHeader('content-length');
  ctx.status = response.code;
  if (response.reason !== undefined && ctx.req.httpVersionMajor < 2) ctx.message = response.reason;
  if (payload === undefined || isEmptyStatus(response.code)) return;
  ctx.body = payload;
  if (type === undefined) removeHeader(res, 'content-type');
  if (length === undefined) removeHeader(res, 'content-length');
  else res.setHeader('Content-Length', length);
}

/** For middleware that has flushed the head or written to `res`, and has left the rest to Koa. */
export function finishRawResponse(ctx: Context, bodyLimit: number, onError: (error: Error) => void): void {
  const { content } = responseOf(ctx, headersOf(ctx), bodyLimit);
  if (content.streamed) content.stream().on('error', onError).pipe(ctx.res);
  else ctx.res.end(content.buffered);
}
