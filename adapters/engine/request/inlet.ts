import type { Readable } from 'node:stream';
import { toBuffer } from '../../../src/message/streams.js';
import type { Req } from '../native.js';
import { bufferOf, type ReadState, readStateOf, reopen } from '../node-internals.js';

export interface Listener {
  /** Gets each chunk, and null at the end. Returns whether it wants more at once. */
  take(chunk: Buffer | null): boolean;
}

const DISCARD: Listener = { take: () => true };

/**
 * The point where Node pushes a request's bytes into `req`. Listening here leaves them in the stream, so a native
 * parser finds it as if nobody had looked. Reading and calling `unshift` would not do: it ends an empty body for good,
 * and HTTP/2 gives no sign of the last byte before it has been read.
 */
export class Inlet {
  listener: Listener | undefined;
  readonly #req: Req;
  readonly #push: Readable['push'];
  readonly #read: Readable['_read'];
  /** Stands in for the stream's buffer once the stream carries another body. */
  #aside: (ReadState & { chunks: Buffer[]; size: number }) | undefined;
  #keeping = true;

  constructor(req: Req) {
    this.#req = req;
    this.#push = req.push;
    this.#read = req._read;
    req.push = this.#arrive.bind(this);
  }

  get ended(): boolean {
    return this.#state.ended;
  }

  get detached(): boolean {
    return this.#aside !== undefined;
  }

  /** Whether chunks are being kept, rather than only shown to the listener. */
  get keeping(): boolean {
    return this.#keeping;
  }

  get #state(): ReadState {
    return this.#aside ?? readStateOf(this.#req);
  }

  /** The chunks that have arrived and are kept. */
  peek(): Buffer[] {
    if (this.#aside !== undefined) return [...this.#aside.chunks];
    const chunks: Buffer[] = [];
    if (this.#req.readableLength === 0) return chunks;
    for (const chunk of bufferOf(this.#req)) if (chunk) chunks.push(toBuffer(chunk, this.#req.readableEncoding));
    return chunks;
  }

  /** Asks the connection for more, as the stream does when it is read. */
  pull(): void {
    const state = this.#state;
    if (state.reading || state.ended) return;
    state.reading = true;
    this.#read.call(this.#req, this.#req.readableHighWaterMark);
  }

  /** Keeps the connection's bytes apart from now on, and leaves `req` an empty, open stream. */
  detach(): void {
    const req = this.#req;
    const { reading, ended } = readStateOf(req);
    if (this.#aside === undefined) this.#aside = { reading, ended, chunks: this.peek(), size: req.readableLength };
    reopen(req);
  }

  /** Frees what is kept, and keeps no more. Only for a detached inlet. */
  stopKeeping(): void {
    this.#keeping = false;
    if (this.#aside !== undefined) this.#aside.chunks = [];
  }

  /** Throws the rest away, so that the connection can carry its next request. */
  drain(): void {
    this.listener = undefined;
    if (this.#aside === undefined) {
      this.#req.resume();
    } else if (!this.ended) {
      this.stopKeeping();
      this.listener = DISCARD;
      this.pull();
    }
  }

  #arrive(pushed: unknown, encoding?: BufferEncoding): boolean {
    const chunk = pushed === null ? null : toBuffer(pushed, encoding);
    const hasRoom = this.#keep(chunk);
    if (this.listener === undefined) return hasRoom;
    const wantsMore = this.listener.take(chunk);
    // A socket goes on by itself while `push` returns true. Any other source waits to be asked again.
    if (wantsMore && chunk !== null && this.#req.complete === undefined) process.nextTick(() => this.pull());
    return wantsMore;
  }

  #keep(chunk: Buffer | null): boolean {
    const aside = this.#aside;
    if (aside === undefined) return this.#push.call(this.#req, chunk);
    aside.reading = false;
    if (chunk === null) {
      aside.ended = true;
    } else if (this.#keeping) {
      aside.chunks.push(chunk);
      aside.size += chunk.length;
    }
    return this.#keeping && aside.size < this.#req.readableHighWaterMark;
  }
}
