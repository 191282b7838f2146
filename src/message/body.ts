import type { Readable } from 'node:stream';
import { types } from 'node:util';
import { shareClass } from './copies.js';
import { HttpError } from './http-error.js';
import { kindOf, noop } from './records.js';
import { type ChunkSource, collect, isNodeStream, isWebStream, streamOf, toBuffer, toByteStream } from './streams.js';

export type BodyInit = string | ArrayBufferView | ArrayBuffer | Blob | ChunkSource | Body | null | undefined;

/** Whose body it is, which decides who is at fault when it cannot be read. */
export type BodyRole = 'request' | 'response';

export const DEFAULT_BODY_LIMIT = 10 * 1024 * 1024;

/** Bytes that are not in memory yet. Adapters extend it, so that no stream exists until one is asked for. */
export abstract class BodySource {
  static {
    shareClass(BodySource, 'BodySource');
  }

  abstract readonly size: number | undefined;

  abstract open(): Readable;

  /** Present where the content is in memory in another form, and takes only work to get. */
  load?(): string;

  /** Reads it whole without a stream, where the source can, within the body's limit, and has the body keep the bytes. */
  read?(body: Body): Promise<Buffer>;

  /** Present where only a look can tell a stream from content in memory. Gives the content if it is whole already. */
  probe?(): Promise<Buffer | undefined>;

  cancel(): void {}
}

class StreamSource extends BodySource {
  readonly size = undefined;

  constructor(private readonly chunks: ChunkSource) {
    super();
    // The stream may fail before anyone reads it. The reader gets the error then; unheard, it would end the process.
    if (isNodeStream(chunks)) chunks.on('error', noop);
  }

  open(): Readable {
    return toByteStream(this.chunks);
  }

  override cancel(): void {
    if (!isWebStream(this.chunks) || !this.chunks.locked) this.open().on('error', noop).destroy();
  }
}

class BlobSource extends BodySource {
  readonly size: number;

  constructor(readonly blob: Blob) {
    super();
    this.size = blob.size;
  }

  open(): Readable {
    return toByteStream(this.blob.stream());
  }
}

/** The bytes of a message as they go on the wire. Copies of a message share one `Body`. */
export class Body {
  static {
    shareClass(Body, 'Body');
  }

  #content: string | Buffer | BodySource;
  #reading: Promise<Buffer> | undefined;
  #stream: Readable | undefined;
  #spent = false;
  /** @internal Set by the first message that holds this body. */
  role: BodyRole | undefined;
  /** @internal */
  limit: number = DEFAULT_BODY_LIMIT;
  /** @internal Set by middleware that takes this media type, even if it leaves no parsed body. A host needs no parser for it then. */
  accepted = false;
  /**
   * @internal Set by middleware that parsed this body in order to check it, and leave the app's own parser its say. That
   * may replace a value whose `use` is `plain`. `text` is what JSON was parsed from.
   */
  checked: { readonly value: unknown; readonly use: string; readonly text?: string | undefined } | undefined;
  /** @internal The trailers that follow this body. Adapters set them by the time that it ends. */
  trailers: readonly (readonly [string, string])[] | undefined;
  /** @internal On the empty body of an answer to HEAD: the one that GET would have had, where the host shows it. */
  declare omitted: Body | undefined;

  constructor(content?: Exclude<BodyInit, Body>);
  /** @internal */
  constructor(content: Exclude<BodyInit, Body> | BodySource);
  constructor(content?: Exclude<BodyInit, Body> | BodySource) {
    this.#content = typeof content === 'string' ? content : toContent(content);
  }

  /** @internal */
  static of(init: BodyInit | BodySource, role: BodyRole, limit: number): Body {
    const body = init instanceof Body ? init : new Body(init);
    if (body.role === undefined) {
      body.role = role;
      body.limit = limit;
    }
    return body;
  }

  /** The number of bytes, or undefined while that is unknown. */
  get size(): number | undefined {
    const content = this.buffered ?? this.#content;
    if (typeof content === 'string') return Buffer.byteLength(content);
    return content instanceof BodySource ? content.size : content.length;
  }

  /** @internal The content, if it is in memory. It must not be changed. */
  get buffered(): string | Buffer | undefined {
    if (this.#content instanceof BodySource && this.#content.load) this.#content = this.#content.load();
    return this.#content instanceof BodySource ? undefined : this.#content;
  }

  /** @internal The `Blob` that it was made from, unless that has been read. */
  get blob(): Blob | undefined {
    return this.#content instanceof BlobSource ? this.#content.blob : undefined;
  }

  /** @internal Whether the content is yet to come from a producer. */
  get streamed(): boolean {
    return this.#content instanceof BodySource && this.#content.load === undefined;
  }

  /** @internal Whether a reader outside the queue, such as a native parser, has taken the bytes. */
  get consumed(): boolean {
    return this.#content instanceof BodySource && 'consumed' in this.#content && this.#content.consumed === true;
  }

  /** @internal Whether the content is in a source that nobody has begun to read. */
  get untouched(): boolean {
    return this.#content instanceof BodySource && !this.#spent && this.#reading === undefined;
  }

  /** Buffers the body, up to `bodyLimit`, and gives a copy of its bytes. It can be called many times. */
  async bytes(): Promise<Buffer> {
    return Buffer.from(await this.read());
  }

  /** @internal `bytes()` without the copy. */
  read(): Promise<Buffer> {
    if (this.#reading !== undefined) return this.#reading;
    const content = this.buffered ?? this.#content;
    if (this.#spent) return Promise.reject(alreadyStreamed());
    if ((this.size ?? 0) > this.limit) return Promise.reject(this.tooLarge());
    if (!(content instanceof BodySource)) return Promise.resolve(toBuffer(content));
    this.#reading = content.read?.(this) ?? this.#collect(content);
    return this.#reading;
  }

  /** @internal Takes all the bytes of its source. */
  keep(bytes: Buffer): Buffer {
    this.#content = bytes;
    return bytes;
  }

  /** @internal Buffers content that only looks like a stream, as a fetch handler's does. It waits for no producer. */
  async probe(): Promise<void> {
    const bytes = this.untouched ? await (this.#content as BodySource).probe?.() : undefined;
    if (bytes !== undefined && this.untouched) this.#content = bytes;
  }

  /** A stream of the bytes. A streamed body gives one only once, unless it has been buffered. */
  stream(): Readable {
    const content = this.buffered ?? this.#content;
    if (!(content instanceof BodySource)) return streamOf(toBuffer(content));
    if (this.#reading !== undefined) return toByteStream(this.#afterReading(this.#reading, content));
    return this.#open(content);
  }

  /** @internal Puts a source that is made from this body's stream in the place of its own. */
  wrapSource(wrap: (stream: Readable) => BodySource): BodySource {
    this.#content = wrap(this.stream());
    this.#stream = this.#reading = undefined;
    this.#spent = false;
    return this.#content;
  }

  /** Stops the producer of a streamed body that will not be read, such as a failed attempt's before a retry. */
  cancel(): void {
    if (!(this.#content instanceof BodySource) || this.#content.load) return;
    this.#spent = true;
    if (this.#stream === undefined) this.#content.cancel();
    else this.#stream.destroy();
  }

  /** @internal A request's fault is the client's, and has the given status. A response's is ours. */
  failure(status: number, problem: string, cause?: unknown): HttpError {
    const options = cause === undefined ? {} : { cause };
    return this.role === 'response'
      ? new HttpError(500, `The response body ${problem}`, options)
      : new HttpError(status, `The request body ${problem}`, options);
  }

  /** @internal */
  tooLarge(when = ''): HttpError {
    return this.failure(413, `is larger than the bodyLimit of ${this.limit} bytes${when}`);
  }

  #open(source: BodySource): Readable {
    if (this.#spent) throw alreadyStreamed();
    this.#stream ??= source.open();
    this.#spent = true;
    return this.#stream;
  }

  async #collect(source: BodySource): Promise<Buffer> {
    this.#stream = source.open().on('error', noop);
    const bytes = await collect(this.#stream, this.limit);
    if (bytes === undefined) throw this.tooLarge();
    return this.keep(bytes);
  }

  /** A body that was too large to buffer can still be streamed, whole. */
  async *#afterReading(reading: Promise<Buffer>, source: BodySource): AsyncGenerator<Buffer> {
    const bytes = await reading.catch(noop);
    if (bytes === undefined) yield* this.#open(source);
    else yield bytes;
  }
}

function toContent(content: Exclude<BodyInit, Body | string> | BodySource): string | Buffer | BodySource {
  if (content === null || content === undefined) return '';
  if (content instanceof BodySource) return content;
  if (ArrayBuffer.isView(content)) return toBuffer(content);
  if (types.isAnyArrayBuffer(content)) return Buffer.from(content);
  if (isNodeStream(content) || isWebStream(content)) return new StreamSource(content);
  if (content instanceof Blob) return new BlobSource(content);
  if (typeof content === 'object' && Symbol.asyncIterator in content) return new StreamSource(content);
  throw new TypeError(
    `A body must be a string, bytes, a stream or an async iterable, not ${kindOf(content)}; for JSON use HttpResponse.json() or JSON.stringify()`,
  );
}

export function alreadyStreamed(): Error {
  return new Error(
    'The body has been streamed already. To read it more than once, call bytes(), text() or json() first',
  );
}

export function checkBodyLimit(limit: number | undefined): number {
  if (limit === undefined) return DEFAULT_BODY_LIMIT;
  if (typeof limit === 'number' && limit >= 0) return limit;
  throw new TypeError(`bodyLimit must be a number of bytes, not ${JSON.stringify(limit)}`);
}
