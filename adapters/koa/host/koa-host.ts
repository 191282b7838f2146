import { finished } from 'node:stream';
import type { Next } from 'koa';
import type { Route } from '../../../src/message/connection.js';
import type { HttpResponse } from '../../../src/message/http-response.js';
import type { ServerRequest } from '../../../src/message/server-request.js';
import { isNodeStream } from '../../../src/message/streams.js';
import { type Authority, parseAuthority } from '../../../src/message/uri.js';
import { Exchange } from '../../engine/exchange.js';
import type { Host } from '../../engine/host.js';
import type { Mount } from '../../engine/mount.js';
import { cutOff, type Req, type Res } from '../../engine/native.js';
import { quickenHeaders } from '../../engine/node-headers.js';
import { allowChunking } from '../../engine/node-internals.js';
import { asParseurlReads } from '../../engine/request/path-readings.js';
import { discard, flushHeadOncePiped, inSlices, isInMemory } from '../../engine/response/response-body.js';
import { applyCheckedChanges, dropConnectionHeaders, hasLatin1Header } from '../../engine/response/response-head.js';
import type { Open } from '../../engine/state.js';
import { toError } from '../../engine/to-error.js';
import { joinGuests } from '../../guest/join.js';
import { finishRawResponse, headersOf, placeBody, responseOf } from '../context-response.js';
import { clearResponse, type KoaContext, setQuery } from '../internals.js';
import { traceMounts } from '../mounts.js';
import { placeParsedBody } from '../parsed-body.js';
import { routeOfContext } from '../route-pattern.js';
import { cutOffIfUncaught, hearErrorsOnce, holdErrors } from './on-error.js';
import { rewrite, wholeTarget } from './rewrite.js';

/** Reads and writes `ctx`, so that Koa middleware in front see the response. The capture is for raw writes. */
export class KoaHost implements Host {
  readonly name = 'koa';
  readonly req: Req;
  readonly res: Res;
  readonly exchange: Exchange;
  /** These let the middleware in front go on, and are there until one of them has. */
  #resolve: (() => void) | undefined;
  #reject: ((error: unknown) => void) | undefined;
  /** The middleware behind the mount, until they have settled. */
  #running: Promise<void> | undefined;
  /** What they threw too late for `next()`. It is thrown to the middleware in front. */
  #late: { error: unknown } | undefined;
  /** Whether the queue has finished, and middleware in front get the outcome of those behind, as without a queue. */
  #isAwaited = false;
  /** Set while the queue has a stream from `ctx.body`, whose failure Koa 2 would answer at once. */
  #releaseErrors: (() => Error[]) | undefined;
  /** Whether Koa is sending a stream that the adapter has put together. */
  #sendsOwnStream = false;

  constructor(
    readonly ctx: KoaContext,
    mount: Mount,
    private readonly next: Next,
  ) {
    this.req = ctx.req;
    this.res = ctx.res;
    quickenHeaders(ctx.res);
    traceMounts(ctx.app);
    this.exchange = new Exchange(this, mount);
  }

  run(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
      this.exchange.run();
    });
  }

  target(): string {
    return wholeTarget(this.ctx);
  }

  nativeBody(): unknown {
    return this.ctx.request.body;
  }

  authority(): Authority {
    return parseAuthority(this.ctx.protocol, this.ctx.host);
  }

  ip(): string | undefined {
    return this.ctx.ip || undefined;
  }

  routedPath(path: string): string {
    return asParseurlReads(path, this.ctx.originalUrl);
  }

  callRoutes(passed: ServerRequest): void {
    const { ctx, next } = this;
    const { incoming } = this.exchange;
    incoming.mirror(passed, ctx.state);
    if (passed.parsedBody !== incoming.request.parsedBody) placeParsedBody(ctx.request, passed);
    joinGuests(passed, incoming.request, this);
    const uri = incoming.rewrittenUri(passed);
    const unchanged = uri === undefined && passed.verb === this.req.method;
    this.#running = (unchanged ? next() : rewrite(ctx, incoming, passed.verb, uri ?? incoming.uri, next)).then(
      () => {
        try {
          this.#onSettled();
        } catch (error) {
          // Such as a body that JSON cannot hold.
          this.#onFailed(error);
        }
      },
      (error) => this.#onFailed(error),
    );
  }

  showQuery(query: object, text: string): void {
    setQuery(this.ctx, query, text);
  }

  route(): Route | undefined {
    return routeOfContext(this.ctx, this.exchange.incoming.current.uri.path);
  }

  foundNoRoute(): boolean {
    return this.ctx.body == null && this.exchange.outgoing.capture?.response === undefined;
  }

  answerOpened(): void {
    queueMicrotask(() => this.#finishRawResponse());
  }

  send(response: HttpResponse, from: Open): void {
    this.#reportHeldErrors();
    this.#sendRaw(response, from);
    this.#finishRawResponse();
  }

  respond(response: HttpResponse, from: Open): void {
    const { outgoing } = this.exchange;
    const { capture, answered } = outgoing;
    const isRaw = capture?.response !== undefined || this.#resolve === undefined;
    if (this.#releaseErrors !== undefined && this.#answersHeldError(response)) {
      this.#letGo();
    } else if (isRaw || (from === 'abandoned' && response.content.streamed)) {
      this.#sendRaw(response, from);
      void this.#awaitRoutes(undefined);
    } else if (from === 'abandoned') {
      this.#respondBehindFence(response);
    } else {
      this.#restoreMethod();
      capture?.standAside();
      if (answered === undefined || !this.#keepsContextBody(answered, response)) this.#place(response);
      this.#letGo();
    }
  }

  handOver(error: unknown, from: Open): void {
    this.#restoreMethod();
    this.#reportHeldErrors(error);
    const late = this.#late;
    this.#late = undefined;
    if (late !== undefined && late.error !== error) this.report(late.error);
    if (from === 'answered' || from === 'abandoned') this.#takeContext();
    this.#throw(error);
  }

  conclude(error: unknown): void {
    this.#reportHeldErrors(error);
    void this.#awaitRoutes(error);
  }

  report(error: unknown): void {
    const { ctx, res } = this;
    // That one is on its way to the middleware in front.
    if (this.#late !== undefined && error === this.#late.error) return;
    if (res.headersSent || this.#sendsOwnStream) ctx.onerror(toError(error));
    else ctx.app.emit('error', toError(error), ctx);
  }

  #onSettled(): void {
    const { ctx, exchange } = this;
    const { capture } = exchange.outgoing;
    this.#running = undefined;
    // Koa leaves a head alone that a route has written itself.
    if (exchange.state === 'routing' && !capture?.untouched && ctx.respond !== false) capture?.begin();
    if (capture?.response !== undefined && capture.phase !== 'dropping') {
      this.#finishRawResponse();
    } else if (exchange.state === 'routing') {
      if (ctx.respond === false) {
        // The route will write later, and until then middleware in front can add to its response.
        this.#letGo();
        return;
      }
      const onHost = headersOf(ctx);
      const response = responseOf(ctx, onHost, exchange.bodyLimit);
      if (response.content.streamed) this.#releaseErrors = holdErrors(ctx);
      exchange.answer(response, onHost);
    } else if (exchange.outgoing.fence === undefined) {
      // Nobody will send this body, or hear of its failure.
      const { content } = responseOf(ctx, headersOf(ctx), exchange.bodyLimit);
      exchange.watch().whenOver(() => content.cancel());
    }
  }

  #letGo(): void {
    this.#resolve?.();
    this.#resolve = this.#reject = undefined;
  }

  #throw(thrown: unknown): void {
    const { ctx } = this;
    // `ctx.onerror` takes these for no error, and would never answer.
    const error = thrown ?? toError(thrown);
    if (this.res.headersSent) cutOffIfUncaught(ctx);
    if (this.#reject === undefined) ctx.onerror(toError(error));
    else this.#reject(error);
  }

  /** As without a queue, middleware in front wait for those behind and get their error: a transaction depends on it. */
  async #awaitRoutes(error: unknown): Promise<void> {
    const { outgoing, state } = this.exchange;
    // A route whose answer the queue has thrown away may go on for ever.
    this.#isAwaited = state === 'closed' || outgoing.capture?.phase !== 'dropping';
    if (this.#isAwaited) await this.#running;
    if (this.#late === undefined && error === undefined) this.#letGo();
    else this.#throw(this.#late === undefined ? error : this.#late.error);
  }

  /** The route shares `ctx`, and could change the response before Koa sends it. */
  #respondBehindFence(response: HttpResponse): void {
    const { outgoing } = this.exchange;
    this.#restoreMethod();
    outgoing.standAside('abandoned');
    outgoing
      .fenceOff(0, () => cutOff(this.res))
      .admit(() => {
        try {
          this.#takeContext();
          this.#place(response);
          this.#letGo();
        } catch (error) {
          this.#throw(error);
        }
      });
  }

  #onFailed(error: unknown): void {
    const { exchange } = this;
    const { capture } = exchange.outgoing;
    this.#running = undefined;
    const isHeard =
      this.#isAwaited ||
      exchange.state === 'answered' ||
      (capture?.response !== undefined && capture.phase !== 'dropping');
    if (!isHeard) {
      exchange.routesThrew(error);
      return;
    }
    this.#late = { error };
    capture?.spoil(toError(error));
    // A `ResponseSender` waits for the end, and the middleware in front for the sender.
    if (exchange.state === 'sent' && !this.#isAwaited) exchange.outgoing.cutOffRoutes(toError(error));
  }

  /** A route has written raw and left the rest to Koa, whose turn comes only when the queue has finished with the body. */
  #finishRawResponse(): void {
    const { ctx, exchange } = this;
    const { capture } = exchange.outgoing;
    const isWanted = capture?.streaming && (capture.phase === 'diverted' || capture.phase === 'passing');
    if (!isWanted || this.#isAwaited || this.#running !== undefined || this.#late || ctx.respond === false) return;
    hearErrorsOnce(ctx);
    finishRawResponse(ctx, exchange.bodyLimit, (error) => exchange.routesThrew(error));
    ctx.respond = false;
  }

  #sendRaw(response: HttpResponse, from: Open): void {
    const { outgoing } = this.exchange;
    this.#restoreMethod();
    outgoing.send(response, from);
    if (!outgoing.capture?.streaming || outgoing.capture.phase === 'dropping') this.ctx.respond = false;
  }

  /** Leaves `ctx` as an error handler in front would have found it natively, and keeps a late route off it. */
  #takeContext(): void {
    const { ctx, exchange } = this;
    const { fence } = exchange.outgoing;
    clearResponse(ctx);
    ctx.respond = true;
    if (fence === undefined) return;
    fence.guard(ctx, 'respond');
    fence.guard(ctx.response, 'status');
    fence.guard(ctx.response, 'body', (body) => fence.admits || discard(body));
  }

  #place(response: HttpResponse): void {
    const { ctx, res } = this;
    const { outgoing } = this.exchange;
    let payload = outgoing.payloadOf(response);
    const length = outgoing.setHead(res, response);
    // Node garbles such a header when it is given the whole body with the head.
    if (isInMemory(payload) && payload.length > 0 && hasLatin1Header(res)) payload = inSlices(payload);
    ctx.respond = true;
    placeBody(ctx, response, isInMemory(payload) ? payload : outgoing.track(response, payload, length));
    if (isInMemory(payload)) return;
    this.#sendsOwnStream = true;
    hearErrorsOnce(ctx);
    allowChunking(res);
    // Koa can answer the failure of a route's stream for as long as it has the head.
    if (!outgoing.answered?.content.streamed) flushHeadOncePiped(res);
    this.#cutOffOnFailure();
  }

  /** Applies the changes if the routes' body can stay on `ctx` as they left it, an object for JSON included. */
  #keepsContextBody(answered: HttpResponse, response: HttpResponse): boolean {
    const { ctx, res } = this;
    const { outgoing } = this.exchange;
    const { content } = response;
    const isStream = this.#releaseErrors !== undefined;
    if (content !== answered.content || (isStream && !content.untouched)) return false;
    const changes = outgoing.changesToHeadAlone(response);
    if (changes === undefined) return false;
    const statusChanged = response.code !== answered.code || response.reason !== answered.reason;
    // With no body, Koa makes one from the status, and sets its type.
    if (ctx.response.body == null && (statusChanged || changes.some(({ key }) => key === 'content-type'))) return false;
    applyCheckedChanges(res, changes);
    dropConnectionHeaders(res, res);
    if (outgoing.capture?.trailers) outgoing.capture.sendTrailers(outgoing.capture.trailers);
    if (statusChanged) placeBody(ctx, response, undefined);
    if (isStream) this.#cutOffOnFailure();
    return true;
  }

  /** If the route's stream has failed and the response depends on it, Koa answers as it would have then. */
  #answersHeldError({ content }: HttpResponse): boolean {
    const { outgoing } = this.exchange;
    const errors = this.#releaseErrors?.().splice(0) ?? [];
    if (errors.length === 0) return false;
    if (!content.streamed) {
      // A queue that has read the body has had the error.
      if (outgoing.answered?.content.untouched) for (const error of errors) this.report(error);
      return false;
    }
    content.cancel();
    outgoing.capture?.standAside();
    for (const error of errors) this.ctx.onerror(error);
    return true;
  }

  #reportHeldErrors(known?: unknown): void {
    for (const error of this.#releaseErrors?.().splice(0) ?? []) if (error !== known) this.report(error);
  }

  /** Koa 2 and the first releases of 3 leave the response hanging when its stream fails after the first byte. */
  #cutOffOnFailure(): void {
    const { ctx, res } = this;
    const { body } = ctx;
    if (!isNodeStream(body)) return;
    finished(body, { writable: false }, (error) => {
      // Later releases destroy it themselves, with the error, and go first.
      if (error && res.headersSent) setImmediate(() => res.finished || cutOff(res));
    });
  }

  /** Koa decides by `ctx.method` whether to send the body. */
  #restoreMethod(): void {
    const { incoming, outgoing } = this.exchange;
    if (outgoing.isHead !== (this.req.method === 'HEAD')) this.req.method = incoming.request.verb;
  }
}
