import type { Readable } from 'node:stream';
import { Body } from '../../../src/message/body.js';
import { type HeaderChange, HeaderFields, type NativeHeaders } from '../../../src/message/header-fields.js';
import { HttpResponse, isEmptyStatus } from '../../../src/message/http-response.js';
import { noop } from '../../../src/message/records.js';
import { toBuffer } from '../../../src/message/streams.js';
import { hasStubSocket, http2StreamOf, markEnded, type Req, type Res } from '../native.js';
import { writeCheckedHead } from '../node-headers.js';
import { checkChunk, checkTrailerHeader, endWith, refuseSecondHead, setStatusLine } from '../node-internals.js';
import { DrainListeners } from './drain-listeners.js';
import { ignoreLateHeaders, lockHead, unlockHead } from './head-lock.js';
import { HeldBody, type Producer, type WriteCallback } from './held-body.js';
import { PipedSources } from './piped-sources.js';
import { flushCompression, type Sink } from './response-body.js';
import {
  applyCheckedChanges,
  copyIfPlain,
  dropConnectionHeaders,
  type HeadArgument,
  hasNoHeaders,
  reasonOf,
  removesDate,
  setHeadArgument,
  setStatus,
  snapshotHeaders,
  withChanges,
} from './response-head.js';
import { asHeaders, type Trailers, trailersOf } from './trailers.js';

export interface CaptureOwner {
  readonly req: Req;
  readonly res: Res;
  readonly bodyLimit: number;
  /** Called once, at the first `write`, `flushHeaders` or `end`. */
  answer(response: HttpResponse): void;
  /** Called when the queue has begun to read a body that is still being written. */
  answerOpened?(): void;
  /** Called when the writer has ended a response that is not passing through. */
  answerEnded?(): void;
  /** Called when the rest of the body is not wanted. */
  answerStopped?(): void;
}

/**
 * - `waiting`: nothing has been written.
 * - `holding`: the queue has the response, and chunks are kept.
 * - `diverted`: chunks go to a stream that the queue reads.
 * - `passing`: everything goes to the client.
 * - `dropping`: everything is thrown away.
 */
type Phase = 'waiting' | 'holding' | 'diverted' | 'passing' | 'dropping';

type Method = (this: Res, ...args: unknown[]) => unknown;
type Encoding = BufferEncoding | WriteCallback | null | undefined;
type Listener = (...args: never[]) => void;

/** Where the shared methods find the outermost capture of a `res`. */
const CAPTURE = Symbol('relayware.capture');

type Captured = Res & { [CAPTURE]: Capture };
type Methods = Record<'writeHead' | 'flushHeaders' | 'write' | 'end' | 'on' | 'addTrailers', Method>;

/** Stands between native code and `res`, and turns what is written into a response. */
export class Capture implements Producer {
  phase: Phase = 'waiting';
  response: HttpResponse | undefined;
  /** Whether the writer has called `end`. */
  ended = false;
  /** Those that the writer has added and that have not been passed on. */
  trailers: Trailers | undefined;

  readonly #owner: CaptureOwner;
  readonly #res: Res;
  /** What the capture has put on `res`, and what was there before. */
  readonly #own: Methods;
  readonly #beneath: Methods;
  /** The status, from `writeHead` on. */
  #status = 0;
  /** The argument of `writeHead`, if `res` has no headers of its own. Node sends such an object fastest as it is. */
  #loose: NativeHeaders | undefined;
  #locked = false;
  #headIsImplicit = false;
  #flushed = false;
  /** The body, if it all came with `end`. */
  #whole: string | Buffer | undefined;
  #body: HeldBody | undefined;
  #drains: DrainListeners | undefined;
  #sources: PipedSources | undefined;

  /** These cost a request nothing to make. */
  static readonly #shared = {
    writeHead(this: Captured, status: number, reason?: string | HeadArgument, headers?: HeadArgument): Res {
      return this[CAPTURE].#onWriteHead(status, reason, headers);
    },
    flushHeaders(this: Captured): void {
      this[CAPTURE].#onFlushHeaders();
    },
    write(this: Captured, chunk: unknown, encoding?: Encoding, callback?: WriteCallback): boolean {
      return this[CAPTURE].#onWrite(chunk, encoding, callback);
    },
    end(this: Captured, chunk?: unknown, encoding?: Encoding, callback?: () => void): Res {
      return this[CAPTURE].#onEnd(chunk, encoding, callback);
    },
    on(this: Captured, event: string, listener: Listener): Res {
      return this[CAPTURE].#onListen(event, listener);
    },
    addTrailers(this: Captured, trailers: object): void {
      this[CAPTURE].#onTrailers(trailers);
    },
  } as unknown as Methods;

  constructor(owner: CaptureOwner) {
    const res = owner.res as Res & Partial<Captured>;
    const methods = res as unknown as Methods;
    const { writeHead, flushHeaders, write, end, on, addTrailers } = methods;
    this.#owner = owner;
    this.#res = res;
    // Middleware in front may have sent the head already.
    this.#beneath = { writeHead: res.headersSent ? noop : writeHead, flushHeaders, write, end, on, addTrailers };
    const own = res[CAPTURE] === undefined ? Capture.#shared : boundTo({ [CAPTURE]: this }, Capture.#shared);
    res[CAPTURE] ??= this;
    this.#own = own;
    methods.writeHead = own.writeHead;
    methods.flushHeaders = own.flushHeaders;
    methods.write = own.write;
    methods.end = own.end;
    methods.on = own.on;
    methods.addTrailers = own.addTrailers;
  }

  /** Whether the writer has not so much as written a head. */
  get untouched(): boolean {
    return this.phase === 'waiting' && this.#status === 0;
  }

  /** Whether the writer has begun a body and not finished it. */
  get streaming(): boolean {
    return this.response !== undefined && !this.ended;
  }

  /** Whether middleware behind the capture has wrapped `res`, and so expects to see the response pass. */
  get wrapped(): boolean {
    const { writeHead, write, end } = this.#res;
    const own = this.#own;
    return writeHead !== own.writeHead || write !== own.write || end !== own.end;
  }

  /** Whether `release()` would send the body that `response` has. */
  holdsBodyOf(response: HttpResponse): boolean {
    return this.phase === 'holding' && response.content === this.response?.content && !this.#body?.failed;
  }

  /** Takes a head with no body yet for the beginning of the response. */
  begin(): void {
    if (this.phase === 'waiting') this.#beginStream();
  }

  /** Lets the status and the headers be changed again. */
  unlock(): void {
    const loose = this.#loose;
    if (this.#locked) unlockHead(this.#res);
    this.#locked = false;
    this.#loose = undefined;
    if (loose !== undefined) setHeadArgument(this.#res, loose);
  }

  /** Unlocks a head that has not been set on `res`, and gives a copy of it that can be changed and sent as it is. */
  takeLooseHead(): NativeHeaders | undefined {
    const loose = this.#loose;
    if (loose === undefined) return undefined;
    this.#loose = undefined;
    this.unlock();
    return withChanges(loose, []);
  }

  /** Repeats the held calls under a changed head, so that Node frames the body as it would have. Later ones pass. */
  release(response: HttpResponse, changes: readonly HeaderChange[]): void {
    const { statusCode } = this.#res;
    this.#repeat(response, changes);
    // A status that was set after the head is not sent, but loggers read it.
    if (statusCode !== this.#status && this.#status === response.code) this.#res.statusCode = statusCode;
  }

  #repeat(response: HttpResponse, changes: readonly HeaderChange[]): void {
    const res = this.#res;
    const { writeHead, flushHeaders, write, end } = this.#beneath;
    const loose = this.#loose;
    this.#loose = undefined;
    this.unlock();
    setStatus(res, response);
    this.phase = 'passing';
    if (loose !== undefined) {
      if (changes.some(removesDate)) res.sendDate = false;
      if (!writeCheckedHead(res, writeHead, response.code, loose, changes))
        writeHead.call(res, response.code, withChanges(loose, changes));
    } else {
      applyCheckedChanges(res, changes);
      dropConnectionHeaders(res, res);
      if (!this.#headIsImplicit) writeHead.call(res, response.code);
    }
    if (this.trailers !== undefined) this.sendTrailers(this.trailers);
    const body = this.#body;
    if (body === undefined) {
      endWith(res, end, this.#whole);
      return;
    }
    if (this.#flushed) flushHeaders.call(res);
    let hasRoom = true;
    for (const { chunk, encoding, callback } of body.passOn()) {
      hasRoom = write.call(res, chunk, encoding, callback) !== false;
    }
    if (this.ended) {
      end.call(res);
      return;
    }
    // The writer may have asked for this while there was nothing to flush.
    flushCompression(res);
    if (hasRoom && body.full) process.nextTick(() => this.wake());
  }

  /** Gives Node the head that a writer left behind, and lets all else pass. */
  releaseHead(): void {
    this.unlock();
    this.phase = 'passing';
    this.#beneath.writeHead.call(this.#res, this.#status);
  }

  /** Forgets what was written, and lets the host write a response of its own. */
  standAside(): void {
    if (this.untouched || (this.phase === 'passing' && !this.ended)) {
      this.phase = 'passing';
      return;
    }
    const res = this.#res;
    this.unlock();
    this.stop();
    this.#sources?.detach();
    // Wrappers behind the mount have seen another response begin, and would garble or swallow this one.
    Object.assign(res, this.#beneath);
    if (this.#drains) res.addListener = res.on;
    if (this.ended) Reflect.deleteProperty(res, 'writableEnded');
    this.phase = 'dropping';
    this.response = undefined;
  }

  /** Gives the way to the client for another response, which passes by the middleware behind the mount. */
  bypass(): Sink {
    if (this.phase === 'waiting') this.stop();
    const res = this.#res;
    if (this.phase === 'passing' || res.write === this.#beneath.write) return res;
    const { writeHead, flushHeaders, write, end, on } = this.#beneath;
    return {
      writeHead: (...args) => this.#callBeneath(writeHead, ...args),
      flushHeaders: () => void this.#callBeneath(flushHeaders),
      write: (chunk) => this.#callBeneath(write, chunk) as boolean,
      end: (...args) => {
        // Middleware in front may finish the response later, through `res.write`.
        if (this.ended && this.#body === undefined) this.phase = 'passing';
        this.#callBeneath(end, ...args);
      },
      on: (event, listener) => on.call(res, event, listener),
    };
  }

  sendTrailers(trailers: Trailers): void {
    this.#beneath.addTrailers.call(this.#res, asHeaders(trailers));
  }

  divert(): void {
    if (this.phase !== 'holding') return;
    this.phase = 'diverted';
    // `pipe` waits for 'drain' if this is true, and the connection's own says nothing about the queue's stream.
    Object.defineProperty(this.#res, 'writableNeedDrain', { configurable: true, get: () => this.#body?.full });
    if (!this.ended) this.#owner.answerOpened?.();
  }

  wake(): void {
    this.#drains?.wake();
  }

  /** The writer will not finish. What it has written can still be sent as it is, but reading the body fails. */
  spoil(error: Error): void {
    this.#body?.spoil(error);
  }

  /**
   * The writer closes the connection, so nothing that it writes from now on counts. If it does so `abruptly`, nor does
   * what Node would still have had in its buffer.
   * @returns Whether anything is left for the client.
   */
  cut(abruptly: boolean, reason: Error): boolean {
    if (this.ended) return true;
    this.spoil(reason);
    return this.#body?.cut(abruptly) === true || this.#flushed;
  }

  /** Fails the body for whoever reads or sends it. */
  fail(error: Error): void {
    this.#body?.fail(error);
    this.stop();
  }

  /** Nobody wants the rest: later writes are thrown away, and are told to wait. */
  stop(): void {
    if (this.ended || this.phase === 'passing' || this.phase === 'dropping') return;
    this.phase = 'dropping';
    ignoreLateHeaders(this.#res);
    this.#body?.fail(new Error("The route's response was replaced or cancelled before its body was complete"));
    this.#owner.answerStopped?.();
  }

  /** The response is over. A piped source is closed only now, because whoever piped it may destroy `res` in turn. */
  close(error?: Error): void {
    if (error) this.fail(error);
    else this.stop();
    this.#watchPipes().close();
  }

  /** Some `end` methods call `this.write`, and Node's call `this.writeHead`: neither may reach the wrappers above. */
  #callBeneath(method: Method, ...args: unknown[]): unknown {
    const res = this.#res;
    const { writeHead, write, end } = res;
    const beneath = this.#beneath;
    Object.assign(res, { writeHead: beneath.writeHead, write: beneath.write, end: beneath.end });
    try {
      return method.apply(res, args);
    } finally {
      Object.assign(res, { writeHead, write, end });
    }
  }

  #onWriteHead(status: number, reason?: string | HeadArgument, headers?: HeadArgument): Res {
    const res = this.#res;
    const { writeHead } = this.#beneath;
    if (this.phase === 'passing') {
      if (reason === undefined && headers === undefined) writeHead.call(res, status);
      else writeHead.call(res, status, reason, headers);
    } else if (this.phase !== 'dropping' && writeHead !== noop) {
      if (res.headersSent) refuseSecondHead(res);
      this.#takeStatus(status, reason, headers);
    }
    return res;
  }

  #takeStatus(status: number, reason?: string | HeadArgument, headers?: HeadArgument): void {
    const res = this.#res;
    const hasReason = typeof reason === 'string';
    setStatusLine(res, status, hasReason ? reason : undefined);
    const argument = hasReason ? headers : (headers ?? reason);
    const loose = argument && hasNoHeaders(res) && !http2StreamOf(res) ? copyIfPlain(argument) : undefined;
    if (argument && loose === undefined) setHeadArgument(res, argument);
    if (loose ? loose.trailer : res.hasHeader('trailer')) checkTrailerHeader(res, loose ?? res.getHeaders());
    this.#loose = loose;
    this.#status = res.statusCode;
    this.#locked = true;
    lockHead(res);
  }

  #onFlushHeaders(): void {
    if (this.phase === 'passing') this.#beneath.flushHeaders.call(this.#res);
    if (this.phase === 'waiting') this.#beginStream();
    this.#flushed = true;
  }

  #onWrite(chunk: unknown, encoding?: Encoding, callback?: WriteCallback): boolean {
    const res = this.#res;
    const isCut = this.#body?.isCut === true;
    // After the end, Node would emit an error that nobody listens for.
    if (this.phase === 'passing' && !res.finished && !isCut) {
      return this.#beneath.write.call(res, chunk, encoding, callback) as boolean;
    }
    if (typeof encoding === 'function') return this.#onWrite(chunk, undefined, encoding);
    if (this.phase === 'passing' || this.phase === 'dropping' || this.ended || isCut) {
      if (callback) process.nextTick(callback, new Error('The response has been sent already'));
      return false;
    }
    checkChunk(chunk);
    return (this.#body ?? this.#beginStream()).write(chunk, encoding ?? undefined, callback);
  }

  #onEnd(chunk?: unknown, encoding?: Encoding, callback?: () => void): Res {
    const res = this.#res;
    const isOver = res.finished || this.#body?.isCut;
    if (this.phase === 'passing' && !isOver) {
      if (encoding === undefined && callback === undefined) endWith(res, this.#beneath.end, chunk);
      else this.#beneath.end.call(res, chunk, encoding, callback);
      this.ended = true;
      return res;
    }
    if (typeof chunk === 'function') return this.#onEnd(undefined, undefined, chunk as () => void);
    if (typeof encoding === 'function') return this.#onEnd(chunk, undefined, encoding);
    if (isOver) {
      if (callback) process.nextTick(callback);
      return res;
    }
    let last: string | Uint8Array | undefined;
    if (chunk && !this.ended) {
      checkChunk(chunk);
      last = chunk;
    }
    if (this.phase === 'waiting') this.#takeHead();
    if (callback) res.once('finish', callback);
    if (this.ended) return res;
    this.ended = true;
    // Fastify stops a request's hooks by this, so it stays true whatever is sent in the end.
    // A wrapper for Lambda would take it for the sign to answer.
    if (res.write !== this.#beneath.write && !hasStubSocket(this.#owner.req)) markEnded(res);
    if (this.phase === 'waiting') {
      this.#whole =
        last === undefined || (typeof last === 'string' && isUtf8(encoding)) ? last : toBuffer(last, encoding);
      this.#answer(this.#whole);
    } else if (this.phase !== 'dropping') {
      if (last !== undefined) this.#body?.write(last, encoding ?? undefined);
      this.#body?.end();
    }
    this.#owner.answerEnded?.();
    return res;
  }

  #onTrailers(trailers: object): void {
    if (this.phase === 'passing') {
      this.#beneath.addTrailers.call(this.#res, trailers);
    } else if (!this.ended) {
      this.trailers = trailersOf(trailers);
      if (this.response !== undefined) this.response.content.trailers = this.trailers;
    }
  }

  #onListen(event: string, listener: Listener): Res {
    // `pipe` listens for one of these before it emits 'pipe'. Most responses are never piped to.
    if (event === 'unpipe' || event === 'drain') this.#watchPipes();
    if (event !== 'drain' || this.phase === 'passing') return this.#beneath.on.call(this.#res, event, listener) as Res;
    this.#keepDrains().add(listener as () => void);
    return this.#res;
  }

  #watchPipes(): PipedSources {
    if (this.#sources === undefined) {
      const sources = new PipedSources(this.#owner.req, this.#res);
      this.#beneath.on.call(this.#res, 'pipe', (source: Readable) => sources.add(source));
      this.#sources = sources;
    }
    return this.#sources;
  }

  #keepDrains(): DrainListeners {
    if (this.#drains === undefined) {
      this.#drains = new DrainListeners(this.#res);
      // The connection's, or one that code behind the mount emits to pace a stream. Neither overrules the queue's pace.
      this.#beneath.on.call(this.#res, 'drain', () => {
        if (this.phase === 'passing' || (this.phase !== 'dropping' && !this.#body?.full)) this.wake();
      });
    }
    return this.#drains;
  }

  /** Calls `writeHead` from the top, as Node does, so that on-headers listeners behind the mount have their turn. */
  #takeHead(): void {
    if (this.#status !== 0) return;
    const res = this.#res;
    res.writeHead(res.statusCode);
    this.#headIsImplicit = true;
    // Node writes no head for a client that has left, so the route may go on to set one.
    if (res.destroyed) this.unlock();
  }

  #beginStream(): HeldBody {
    this.#takeHead();
    this.#keepDrains();
    this.#body = new HeldBody(this);
    this.#answer(this.#body);
    return this.#body;
  }

  #answer(content: string | Buffer | HeldBody | undefined): void {
    const res = this.#res;
    const { req, bodyLimit } = this.#owner;
    const status = this.#status || res.statusCode;
    const body = Body.of(req.method === 'HEAD' || isEmptyStatus(status) ? '' : content, 'response', bodyLimit);
    if (req.method === 'HEAD' && content && this.#body === undefined)
      body.omitted = Body.of(content, 'response', bodyLimit);
    if (this.trailers !== undefined) body.trailers = this.trailers;
    this.phase = 'holding';
    this.response = HttpResponse.of(
      status,
      reasonOf(res),
      HeaderFields.trusting(this.#loose ?? snapshotHeaders(res)),
      body,
      req.httpVersion,
    );
    this.#owner.answer(this.response);
  }
}

function boundTo(holder: object, methods: Methods): Methods {
  return Object.fromEntries(
    Object.entries(methods).map(([name, method]) => [name, method.bind(holder as Res)]),
  ) as Methods;
}

function isUtf8(encoding: BufferEncoding | null | undefined): boolean {
  return !encoding || encoding === 'utf8' || encoding === 'utf-8';
}
