import { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { type Body, BodySource } from '../../../src/message/body.js';
import { HttpError } from '../../../src/message/http-error.js';
import { http2StreamOf, type Req } from '../native.js';
import { drainGently, flowsUnasked } from '../node-internals.js';
import { type Waiter, watchLater } from '../watch-later.js';
import { feed } from './feed.js';
import { Inlet, type Listener } from './inlet.js';
import { Gathering, type Reader } from './reader.js';

/** What a body needs of the exchange that it belongs to. */
export interface WireOwner {
  /** Asks for a call of `close()` once the response is over. */
  watch(): unknown;
  /** Hears the failure of a body that a native reader is waiting for and would never learn of. */
  abandon(error: unknown): void;
}

export function mayHaveBody(req: Req): boolean {
  const length = req.headers['content-length'];
  if (length !== undefined) return length !== '0';
  if (req.headers['transfer-encoding'] !== undefined) return true;
  if (req.httpVersionMajor === 2) return !http2StreamOf(req)?.endAfterHeaders;
  // An injected request may have a stream for a body, and neither header.
  return req.method !== 'GET' && req.method !== 'HEAD' && !(req instanceof IncomingMessage);
}

/** The body that the client sends. Reading it leaves the bytes in `req` for native parsers, up to the limit. */
export class WireBody extends BodySource implements Listener, Waiter {
  readonly size: number | undefined;
  #inlet: Inlet | undefined;
  #streaming = false;
  #wasConsumed = false;
  #reader: Reader | undefined;
  /** The number of bytes that the reader has had. */
  #received = 0;

  constructor(
    private readonly req: Req,
    private readonly limit: number,
    private readonly owner: WireOwner,
  ) {
    super();
    const length = req.headers['content-length'];
    this.size = length !== undefined && /^\d+$/.test(length) ? Number(length) : undefined;
  }

  /** Whether a native reader has taken bytes out of the stream. */
  get consumed(): boolean {
    const { req } = this;
    return !this.#inlet?.detached && (req.readableEnded || (req.readableDidRead && req.readableLength !== this.size));
  }

  /** Whether somebody is reading, and has not had all of it. */
  get isWaiting(): boolean {
    return this.#reader !== undefined;
  }

  override read(body: Body): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      this.#listen(new Gathering(body, resolve, reject));
      if (this.size === undefined || this.consumed || !flowsUnasked(this.req)) {
        this.watch();
      } else {
        drainGently(this.req);
        if (this.isWaiting) watchLater(this);
      }
    });
  }

  /** Asks the connection for the rest, and makes sure to hear if that never comes. */
  watch(): void {
    this.owner.watch();
    if (this.isWaiting) this.#inlet?.pull();
  }

  take(chunk: Buffer | null): boolean {
    const reader = this.#reader as Reader;
    if (chunk !== null) {
      this.#received += chunk.length;
      const wantsMore = reader.take(chunk);
      if (reader.hasGivenUp) this.#stopListening();
      return wantsMore;
    }
    // HTTP/2 ends the stream of a cancelled request as it ends a complete one.
    const isWhole = this.size === undefined ? !wasCancelled(this.req) : this.#received === this.size;
    this.#stopListening();
    if (!isWhole) reader.fail(cutShort());
    return isWhole && reader.take(null);
  }

  open(): Readable {
    if (this.consumed) throw consumedByNativeCode();
    const stream: Readable = new Readable({
      read: (): void => {
        if (this.#streaming) this.#pullForStream();
        else this.#startStreaming(stream);
      },
      destroy: (error, callback): void => {
        if (this.#streaming) this.#stopListening();
        callback(error);
      },
    });
    // `pipe` leaves its source without a listener, and any client could then end the process by leaving.
    return stream.on('error', (error) => {
      if (stream.listenerCount('error') === 1) this.owner.abandon(error);
    });
  }

  /** Makes `req` give another body. This one stays readable for the queue. */
  replace(open: () => Readable): void {
    const inlet = this.#connect();
    this.owner.watch();
    inlet.detach();
    if (this.#streaming) inlet.stopKeeping();
    // `req.push` leads to the inlet, which is for the connection's bytes.
    feed(this.req, open, (error) => this.owner.abandon(error), Readable.prototype.push.bind(this.req));
  }

  /** The response is over. */
  close(): void {
    this.#interrupt(this.#reader);
    this.#inlet?.drain();
  }

  #connect(): Inlet {
    if (this.#inlet === undefined) {
      this.#wasConsumed = this.consumed;
      this.#inlet = new Inlet(this.req);
    }
    return this.#inlet;
  }

  #startStreaming(stream: Readable): void {
    const { req, limit } = this;
    this.#streaming = true;
    this.#listen({
      fail: (error) => stream.destroy(error),
      take: (chunk) => {
        const wantsMore = stream.push(chunk);
        if (this.#inlet?.detached) return wantsMore;
        if (req.readableFlowing === null && req.readableLength > limit) {
          this.replace(() => {
            throw new HttpError(
              413,
              `The queue has streamed more of the request body than its bodyLimit of ${limit} bytes, so it was not kept for the routes`,
            );
          });
        } else if (req.readableFlowing !== null && stream.readableLength > limit + req.readableHighWaterMark) {
          stream.destroy(new Error('The queue streams the request body more slowly than a native reader takes it'));
        }
        return wantsMore && !this.#nativeReaderIsBehind;
      },
    });
    this.watch();
    if (this.#inlet?.detached) this.#inlet.stopKeeping();
  }

  get #nativeReaderIsBehind(): boolean {
    const { req } = this;
    return !this.#inlet?.detached && req.readableFlowing !== null && req.readableLength >= req.readableHighWaterMark;
  }

  #pullForStream(): void {
    if (!this.#nativeReaderIsBehind) this.#inlet?.pull();
  }

  /** Gives the reader what has arrived, then the rest as it comes. */
  #listen(reader: Reader): void {
    const { req } = this;
    const inlet = this.#connect();
    if (this.#wasConsumed || this.consumed || !inlet.keeping) {
      reader.fail(consumedByNativeCode());
      return;
    }
    this.#reader = reader;
    this.#received = 0;
    inlet.listener = this;
    for (const chunk of inlet.peek()) if (this.#reader === reader) this.take(chunk);
    if (this.#reader !== reader) return;
    if (inlet.ended) this.take(null);
    else if (req.aborted) this.#interrupt(reader);
    // A real connection's failure closes the response too. An injected request's shows only here.
    else if (req.complete === undefined) req.on('error', (error) => this.#interrupt(reader, error));
  }

  #interrupt(reader: Reader | undefined, cause?: Error): void {
    if (reader === undefined || reader !== this.#reader) return;
    this.#stopListening();
    reader.fail(cutShort(cause));
  }

  #stopListening(): void {
    this.#reader = undefined;
    if (this.#inlet !== undefined) this.#inlet.listener = undefined;
  }
}

function wasCancelled(req: Req): boolean {
  return req.httpVersionMajor === 2 && (req.aborted || Boolean(http2StreamOf(req)?.rstCode));
}

function cutShort(cause?: Error): HttpError {
  return new HttpError(400, 'The request ended before its body was complete', cause && { cause });
}

function consumedByNativeCode(): Error {
  return new Error(
    'The bytes of the request body are gone: a native body parser or route has consumed them. Use getParsedBody(), or read the body in a queue that is mounted in front of that parser',
  );
}
