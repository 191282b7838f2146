import type { Readable } from 'node:stream';
import type { HeaderChange, HeaderFields, NativeHeaders } from '../../src/message/header-fields.js';
import { ClientGoneError } from '../../src/message/http-error.js';
import { HttpResponse, isEmptyStatus } from '../../src/message/http-response.js';
import { ServerRequest } from '../../src/message/server-request.js';
import { errorResponse, ownStatus } from '../../src/middleware/error-response.js';
import { Capture, type CaptureOwner } from './capture.js';
import { ignoreLateHeaders } from './head-lock.js';
import { Incoming, latestOf } from './incoming.js';
import type { Mount } from './mount.js';
import type { Req, Res } from './native.js';
import { isClosed, onClose } from './on-close.js';
import { isInMemory, payloadOf, pump, withLength } from './response-body.js';
import {
  applyChanges,
  changesFraming,
  dropConnectionHeaders,
  frame,
  type HeaderStore,
  overlayHeaders,
  recordStore,
  resetHeaders,
  setStatus,
  withListsCopied,
} from './response-head.js';
import { toError } from './to-error.js';
import { watchUpgrade } from './upgrade.js';

/** One request's pass through one mount: runs the queue around the native routes, and sends what it returns. */
export abstract class Exchange extends Incoming implements CaptureOwner {
  /** What the native routes answered. */
  answered: HttpResponse | undefined;
  /** The headers that the host has at that point. */
  protected onHost: HeaderFields | undefined;
  protected capture: Capture | undefined;
  /** The headers that native middleware set in front of the mount. Known once the routes have been called. */
  front: NativeHeaders | undefined;
  /** Whether the native routes have failed, rather than answered. */
  protected routesFailed = false;
  /** Whether the routes are being called for the second time from the top, for a rewritten request. */
  protected rerouted = false;
  readonly #isHead: boolean;
  #resolve: ((response: HttpResponse) => void) | undefined;
  #reject: ((error: unknown) => void) | undefined;
  #sent: HttpResponse | undefined;
  #outgoing: Readable | undefined;
  #controller: AbortController | undefined;
  #handedOver = false;
  #watching = false;
  #closed = false;
  #afterClose: (() => void)[] | undefined;
  #reported: unknown;
  #failure: unknown;
  #failureIsAwaited = false;

  constructor(
    req: Req,
    readonly res: Res,
    readonly mount: Mount,
  ) {
    super(req, mount.bodyLimit);
    this.#isHead = this.previous instanceof Exchange ? this.previous.#isHead : req.method === 'HEAD';
  }

  /** The exchange that this mount has for a request which a rewrite has sent through the app again. */
  static resumed(req: Req, mount: Mount): Exchange | undefined {
    let rerouted = false;
    for (let each = latestOf(req); each instanceof Exchange; each = each.previous) {
      rerouted ||= each.rerouted;
      if (rerouted && each.mount === mount) return each;
    }
    return undefined;
  }

  /** Places the method, the URL, the parsed body and the attributes, and lets the host go on. */
  protected abstract callRoutes(passed: ServerRequest): void;

  /** Has the host answer an error. */
  protected abstract handOver(error: unknown): void;

  /** Tells the host's log of an error that can no longer be answered. */
  protected abstract report(error: unknown): void;

  /** Whether the client asked with HEAD, whatever the queue has made of the method. */
  protected get isHead(): boolean {
    return this.#isHead;
  }

  /** Whether `next()` is waiting for the native routes. */
  get waiting(): boolean {
    return this.#reject !== undefined;
  }

  /** Whether the native routes have been called, and the host has not been handed an error since. */
  get standsBeforeRoutes(): boolean {
    return this.capture !== undefined && (!this.#handedOver || this.capture.ended);
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      if (this.#closed || isClosed(this.req, this.res)) this.#abortIfIncomplete();
      this.watch();
    }
    return this.#controller.signal;
  }

  /** Resolves once the outcome is in the host's hands. */
  run(): Promise<void> {
    return this.mount.queue
      .run(this.request, (passed) => this.#forward(passed))
      .then(
        (response) => this.#finish(response),
        (error) => this.#fail(error),
      );
  }

  async send(response: HttpResponse): Promise<void> {
    this.#failureIsAwaited = true;
    if (this.#claim(response)) {
      try {
        this.sendNow(response);
      } catch (error) {
        this.#sent = undefined;
        throw error;
      }
    }
    await new Promise<void>((resolve) => this.whenClosed(resolve));
    if (this.#failure !== undefined) throw this.#failure;
  }

  answer(response: HttpResponse, onHost = response.fields): void {
    const resolve = this.#resolve;
    if (resolve === undefined) return;
    this.#resolve = this.#reject = undefined;
    this.answered = response;
    this.onHost = onHost;
    if (response.content.streamed) this.watch();
    resolve(response);
  }

  failRoutes(error: unknown): void {
    const reject = this.#reject;
    if (reject === undefined) return;
    this.#resolve = this.#reject = undefined;
    reject(error);
  }

  /** Takes an error of the native routes, which rejects `next()` unless that has settled. */
  routesThrew(error: unknown): void {
    if (this.waiting) {
      this.routesFailed = true;
      this.failRoutes(error);
      return;
    }
    this.reportOnce(error);
    if (!this.capture?.streaming) return;
    if (this.capture.phase === 'passing') this.res.destroy();
    else this.capture.fail(toError(error));
  }

  watch(): void {
    if (this.#watching) return;
    this.#watching = true;
    onClose(this.req, this.res, () => this.#onClose());
  }

  whenClosed(callback: () => void): void {
    if (this.#closed) {
      callback();
    } else {
      this.#afterClose = [...(this.#afterClose ?? []), callback];
      this.watch();
    }
  }

  /** Gives the host headers that bridged middleware have set, as if native middleware in front had set them. */
  presetHeaders(changes: readonly HeaderChange[]): void {
    if (this.front !== undefined) overlayHeaders(recordStore(this.front), changes);
    if (this.#sent === undefined && this.answered === undefined && !this.res.headersSent) this.setPending(changes);
  }

  /** Whether a response has the headers that the host had, and with them any that were preset. */
  isFromRoutes(response: HttpResponse): boolean {
    return this.onHost !== undefined && response.fields.changesSince(this.onHost) !== undefined;
  }

  /** Whether a response is the host's own 404, for a request that no route took. */
  isUnrouted(response: HttpResponse): boolean {
    return response.code === 404 && response.content === this.answered?.content && this.foundNoRoute(response);
  }

  /** A path as the host's router reads it, where its settings make that differ. */
  routedPath(path: string): string {
    return path;
  }

  protected abstract foundNoRoute(response: HttpResponse): boolean;

  protected setPending(changes: readonly HeaderChange[]): void {
    overlayHeaders(this.res, changes);
  }

  /** Sends what the queue has returned. A host overrides it where its own middleware should see the response. */
  protected respond(response: HttpResponse): Promise<void> | undefined {
    this.sendNow(response);
    return undefined;
  }

  protected frontHeaders(): NativeHeaders {
    return this.res.getHeaders();
  }

  /** Sends on the raw response. */
  protected sendNow(response: HttpResponse): void {
    const { res, capture, answered } = this;
    if (capture?.holdsBodyOf(response) && answered !== undefined && this.keepsBodyRules(answered, response)) {
      const changes = response.fields.changesSince(answered.fields);
      if (changes !== undefined && !changesFraming(changes)) {
        capture.unlock();
        applyChanges(res, changes);
        dropConnectionHeaders(res, res);
        setStatus(res, response);
        capture.release();
        return;
      }
    }
    const payload = payloadOf(response, this.#isHead);
    capture?.unlock();
    const length = this.setHead(res, response);
    const sink = capture?.bypass() ?? res;
    sink.writeHead(response.code);
    if (isInMemory(payload)) sink.end(payload);
    else pump(this.track(payload, length), sink, res, () => res.destroy());
  }

  /** Whether the routes' body, as they framed it, suits the response's status and the client's method. */
  protected keepsBodyRules(answered: HttpResponse, response: HttpResponse): boolean {
    const sameRules =
      answered.code === response.code || !(isEmptyStatus(answered.code) || isEmptyStatus(response.code));
    return sameRules && this.#isHead === (this.passed?.verb === 'HEAD');
  }

  /** Gives the host the response's status and headers, with a length that fits its body. */
  protected setHead(store: HeaderStore, response: HttpResponse): number | undefined {
    const changes = this.onHost && response.fields.changesSince(this.onHost);
    if (changes !== undefined) {
      applyChanges(store, changes);
    } else {
      if (this.front !== undefined) resetHeaders(store, this.front);
      overlayHeaders(store, response.fields.entries().values());
    }
    setStatus(this.res, response);
    return frame(store, this.res, response, this.#isHead);
  }

  /** Takes charge of an outgoing stream: checks its length, reports its failure, and stops it if the client leaves. */
  protected track(stream: Readable, length: number | undefined): Readable {
    this.#outgoing = withLength(stream, length).on('error', (error) => {
      if (isClosed(this.req, this.res) && this.#closed) return;
      if (this.#failureIsAwaited) this.#failure = error;
      else this.reportOnce(error);
    });
    this.watch();
    return this.#outgoing;
  }

  /** Answers an error without the host's help. */
  protected sendError(error: unknown): void {
    const status = ownStatus(error, 400) ?? 500;
    if (status >= 500) this.reportOnce(error);
    this.sendNow(errorResponse(error, status, new HttpResponse(), false));
  }

  #forward(passed: ServerRequest): Promise<HttpResponse> {
    const { req, res } = this;
    if (this.passed !== undefined) {
      throw new Error('The native routes run at most once for a request, and next() has reached them a second time');
    }
    if (!(passed instanceof ServerRequest)) throw new TypeError('The native routes need a ServerRequest');
    if (this.#sent !== undefined || res.headersSent) {
      const problem = 'The native routes cannot run, because a response has been sent already';
      throw this.#sent === undefined && res.writableEnded ? new ClientGoneError(problem) : new Error(problem);
    }
    this.writeBack(passed);
    this.front = withListsCopied(this.frontHeaders());
    this.capture = new Capture(this);
    const answer = new Promise<HttpResponse>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    if ((req as Req & { upgrade?: boolean }).upgrade) this.#watchUpgrade();
    try {
      this.callRoutes(passed);
    } catch (error) {
      this.routesThrew(error);
    }
    if (this.waiting) this.whenClosed(() => this.#giveUpOnRoutes(answer));
    return answer;
  }

  #giveUpOnRoutes(answer: Promise<HttpResponse>): void {
    if (!this.waiting) return;
    // A middleware that has answered by itself may have left this promise with no handler.
    answer.catch(() => {});
    this.failRoutes(new ClientGoneError(this.#sent && 'The response was sent before the native routes answered'));
  }

  #watchUpgrade(): void {
    const stop = watchUpgrade(this.req, (response) => {
      if (!this.waiting) return;
      this.#sent = response;
      this.answer(response);
    });
    this.whenClosed(stop);
  }

  /** Whether this response is the one to send. If not, its body is stopped. */
  #claim(response: HttpResponse): boolean {
    const isFree = this.#isUnanswered && !isClosed(this.req, this.res);
    if (isFree) this.#sent = response;
    else if (response.content !== this.#sent?.content) response.content.cancel();
    return isFree;
  }

  /** While the routes run, whatever is written is captured. Before, middleware in front may answer past the queue. */
  get #isUnanswered(): boolean {
    return this.#sent === undefined && (this.capture !== undefined || !this.res.headersSent);
  }

  #finish(response: HttpResponse): Promise<void> | undefined {
    if (!this.#claim(response)) return undefined;
    try {
      return this.respond(response);
    } catch (error) {
      response.content.cancel();
      this.#sent = undefined;
      this.routesFailed = false;
      this.capture?.unlock();
      if (this.res.headersSent) this.res.destroy();
      this.#fail(error);
      return undefined;
    }
  }

  #fail(error: unknown): void {
    const { res, capture, front } = this;
    if (!this.#isUnanswered || isClosed(this.req, res)) {
      if (!(error instanceof ClientGoneError)) this.#failUnanswerably(error);
      return;
    }
    if (capture?.streaming) {
      // The host's error page could not be told from what the route is still writing.
      this.sendError(error);
      return;
    }
    if (capture !== undefined && front !== undefined) {
      const wasAnswered = this.answered !== undefined || res.headersSent;
      this.#resolve = this.#reject = undefined;
      capture.standAside();
      ignoreLateHeaders(res);
      if (wasAnswered || !this.routesFailed) this.forgetAnswer(front);
    }
    this.#handedOver = true;
    this.handOver(error);
  }

  /** The queue has failed, and the client has gone or has had a response. A client's own fault is no news. */
  #failUnanswerably(error: unknown): void {
    if ((ownStatus(error, 400) ?? 500) >= 500 || !isClosed(this.req, this.res)) this.reportOnce(error);
  }

  protected forgetAnswer(front: NativeHeaders): void {
    this.onHost = undefined;
    resetHeaders(this.res, front);
    setStatus(this.res, new HttpResponse());
  }

  reportOnce(error: unknown): void {
    if (error !== undefined && error === this.#reported) return;
    this.#reported = error;
    this.report(error);
  }

  #abortIfIncomplete(): void {
    // `finished` is Node's own record. `writableEnded` also covers a response that is being held.
    if (!this.res.finished) this.#controller?.abort(new ClientGoneError());
  }

  #onClose(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#abortIfIncomplete();
    this.wire?.close();
    this.capture?.close(this.res.finished ? undefined : new ClientGoneError());
    this.#outgoing?.destroy();
    const body = this.answered?.content;
    if (body?.streamed && (body.untouched || !this.res.finished)) body.cancel();
    for (const callback of this.#afterClose ?? []) callback();
  }
}
