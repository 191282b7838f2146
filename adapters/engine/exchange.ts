import { withErrorHeaders } from '../../src/dispatch/error-headers.js';
import { errorResponse, ownStatus } from '../../src/dispatch/error-response.js';
import type { Receiver } from '../../src/dispatch/queue.js';
import type { Connection, Outcome, Route } from '../../src/message/connection.js';
import type { HeaderFields, NativeHeaders } from '../../src/message/header-fields.js';
import { ClientGoneError } from '../../src/message/http-error.js';
import { HttpResponse } from '../../src/message/http-response.js';
import { noop } from '../../src/message/records.js';
import { ServerRequest } from '../../src/message/server-request.js';
import type { Host } from './host.js';
import { isComplete, Lifetime } from './lifetime.js';
import type { Mount } from './mount.js';
import { cutOff, type Req, type Res } from './native.js';
import { isUpgrade } from './node-internals.js';
import { Incoming } from './request/incoming.js';
import type { CaptureOwner } from './response/capture.js';
import { observeOutcome } from './response/outcome.js';
import { Outgoing } from './response/outgoing.js';
import { watchUpgrade } from './response/upgrade.js';
import { canFollow, isOpen, type Open, type State } from './state.js';
import { toError } from './to-error.js';
import { type Waiter, watchLater } from './watch-later.js';

/** How long `next()` waits for the routes once the client has left. A route that has noticed may never answer. */
const GRACE_MILLISECONDS = 500;

const LATEST = Symbol.for('relayware.exchange');

type Marked = { [LATEST]?: Exchange };

/** The exchange of the innermost mount that has seen this request. */
export function latestOf(req: object | undefined): Exchange | undefined {
  return (req as Marked | undefined)?.[LATEST];
}

/** The exchange that a request came from, if a host on `node:http` has made it. */
export function exchangeOf({ connection }: ServerRequest): Exchange | undefined {
  return connection !== undefined && 'incoming' in connection ? (connection as Exchange) : undefined;
}

/** One request's pass through one mount: runs the queue around the native routes, and decides what is sent. */
export class Exchange implements Connection, CaptureOwner, Receiver, Waiter {
  readonly req: Req;
  readonly res: Res;
  /** That of the mount in front of this one. */
  readonly previous: Exchange | undefined;
  readonly incoming: Incoming;
  readonly outgoing: Outgoing;
  errorHeaders: HeaderFields | undefined;
  patience: number | undefined;
  #state: State = 'queued';
  /** What the last `next()` has returned, and how to settle it. */
  #answer: Promise<HttpResponse> | undefined;
  #resolve: (response: HttpResponse) => void = noop;
  #reject: (error: unknown) => void = noop;
  #lifetime: Lifetime | undefined;
  /** Runs while the routes are waited for after the client has left. */
  #deadline: NodeJS.Timeout | undefined;
  #reported: unknown;
  /** Set while `send()` waits, to hear of the body's failure in place of the log. */
  #onSendError: ((error: Error) => void) | undefined;

  constructor(
    readonly host: Host,
    readonly mount: Mount,
  ) {
    const req: Req & Marked = host.req;
    this.req = req;
    this.res = host.res;
    this.previous = req[LATEST];
    req[LATEST] = this;
    this.incoming = new Incoming(host, this, this.previous?.incoming);
    this.outgoing = new Outgoing(host, this, this.previous?.outgoing);
  }

  get state(): State {
    return this.#state;
  }

  get isWaiting(): boolean {
    return this.#state === 'routing';
  }

  get bodyLimit(): number {
    return this.mount.bodyLimit;
  }

  get ip(): string | undefined {
    return this.incoming.ip;
  }

  get ctx(): object | undefined {
    return this.host.ctx;
  }

  get front(): Readonly<NativeHeaders> | undefined {
    return this.outgoing.front;
  }

  get nativeRoute(): Route | undefined {
    const { answered } = this.outgoing;
    // A route that has passed the request on has not taken it.
    return answered !== undefined && this.outgoing.isUnrouted(answered) ? undefined : latestOf(this.req)?.host.route();
  }

  get signal(): AbortSignal {
    return this.watch().signal;
  }

  /** Runs the queue, and puts its outcome in the host's hands. */
  run(): void {
    this.mount.queue.runInto(this, this.incoming.request, this.#forward.bind(this));
  }

  observe(listener: (outcome: Outcome) => void): void {
    observeOutcome(this.res, this.outgoing.isHead, this.watch(), listener);
  }

  send(response: HttpResponse): Promise<void> {
    return new Promise((resolve, reject) => {
      const from = this.#claim(response);
      if (from !== undefined) {
        this.host.send(withErrorHeaders(response, this), from);
        this.#onSendError = reject;
        this.#enter('sent');
      }
      this.watch().whenOver(resolve);
    });
  }

  /** Takes the routes' response. `onHost` are the headers that the host has, where those are not the response's own. */
  answer(response: HttpResponse, onHost = response.fields): void {
    if (this.#state !== 'routing') return;
    this.#enter('answered');
    this.outgoing.take(response, onHost);
    // The answer to HEAD has no body, though the route may be writing one.
    const isUnfinished = response.content.streamed || this.outgoing.capture?.streaming;
    if (isUnfinished && this.watch().over && this.#patience === undefined) process.nextTick(() => this.#stopRoutes());
    this.#resolve(response);
  }

  answerOpened(): void {
    this.host.answerOpened?.();
  }

  answerEnded(): void {
    this.host.answerEnded?.();
  }

  /** Takes an error of the native routes, which rejects `next()` unless that has settled. */
  routesThrew(error: unknown): void {
    if (this.#state === 'routing') {
      this.#rejectNext('failed', error);
    } else {
      this.reportOnce(error);
      this.outgoing.cutOffRoutes(toError(error));
    }
  }

  /** Stops waiting for the routes. */
  abandon(reason: unknown): void {
    if (this.#state === 'routing') this.#rejectNext('abandoned', reason);
  }

  /** The queue in front has given up on all that is behind it. */
  supersede(): void {
    this.abandon(gaveUp());
    if (!isOpen(this.#state)) return;
    this.#enter('closed');
    this.outgoing.withdraw();
  }

  /** Answers an error without the host's help. */
  sendError(error: unknown, from: Open): void {
    const status = ownStatus(error, 400) ?? 500;
    if (status >= 500) this.reportOnce(error);
    const response = withErrorHeaders(errorResponse(error, status, new HttpResponse(), false), this);
    if (this.outgoing.hasSentHead) cutOff(this.res);
    else this.outgoing.send(response, from);
  }

  bodyFailed(error: Error): void {
    if (this.#lifetime?.over) return;
    if (this.#onSendError) this.#onSendError(error);
    else this.reportOnce(error);
  }

  reportOnce(error: unknown): void {
    if (error !== undefined && error === this.#reported) return;
    this.#reported = error;
    this.host.report(error);
  }

  watch(): Lifetime {
    this.#lifetime ??= new Lifetime(this.req, this.res, () => this.#onOver());
    return this.#lifetime;
  }

  /** The longest that middleware of this mount, or of one in front, have asked for. */
  get #patience(): number | undefined {
    let longest = this.patience;
    for (let each = this.previous; each !== undefined; each = each.previous) {
      if (each.patience !== undefined) longest = Math.max(longest ?? 0, each.patience);
    }
    return longest;
  }

  #enter(state: State): void {
    if (!canFollow(this.#state, state)) throw new Error(`An exchange cannot go from ${this.#state} to ${state}`);
    this.#state = state;
  }

  #rejectNext(state: 'failed' | 'abandoned', error: unknown): void {
    this.#enter(state);
    // A middleware that has answered by itself may have left the promise with no handler.
    this.#answer?.catch(noop);
    this.#reject(error);
  }

  #forward(passed: ServerRequest): Promise<HttpResponse> {
    if (this.#answer !== undefined) {
      throw new Error('The native routes run at most once for a request, and next() has reached them a second time');
    }
    if (!(passed instanceof ServerRequest)) throw new TypeError('The native routes need a ServerRequest');
    if (this.#state !== 'queued' || this.outgoing.isAnsweredInFront) {
      const problem = 'The native routes cannot run, because a response has been sent already';
      // Somebody has given up on the request, as a timeout does. That is no fault to log.
      throw this.#state !== 'queued' || this.res.writableEnded ? new ClientGoneError(problem) : new Error(problem);
    }
    this.incoming.writeBack(passed);
    this.outgoing.beginCapture(passed.verb);
    this.#enter('routing');
    this.#answer = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    if (isUpgrade(this.req)) this.#watchUpgrade();
    try {
      this.host.callRoutes(passed);
    } catch (error) {
      this.routesThrew(error);
    }
    if (this.#lifetime?.over) this.#onOver();
    else if (this.isWaiting) watchLater(this);
    return this.#answer;
  }

  #watchUpgrade(): void {
    const stop = watchUpgrade(this.req, (response) => {
      if (this.#state !== 'routing') return;
      this.answer(response);
      this.#enter('sent');
    });
    this.watch().whenOver(stop);
  }

  /** The queue has an outcome. Gives the state that it arrives in, if the client can still be answered. */
  #conclude(): Open | undefined {
    if (this.#state === 'routing' && this.outgoing.canAnswer) {
      for (let inner = latestOf(this.req); inner !== undefined && inner !== this; inner = inner.previous)
        inner.supersede();
      this.abandon(gaveUp());
    } else if (this.#state === 'routing') {
      this.abandon(new ClientGoneError());
    }
    return isOpen(this.#state) && this.outgoing.canAnswer ? this.#state : undefined;
  }

  /** The same for a response, whose body is stopped if it is not the one to send. */
  #claim(response: HttpResponse): Open | undefined {
    const from = this.#conclude();
    if (from !== undefined) this.outgoing.sent = response;
    else if (response.content !== this.outgoing.sent?.content) response.content.cancel();
    return from;
  }

  finish(returned: HttpResponse): void {
    const { host } = this;
    const response = withErrorHeaders(returned, this);
    const from = this.#claim(response);
    if (from === undefined) {
      this.#close(undefined);
      return;
    }
    try {
      if (host.respond) host.respond(response, from);
      else host.send(response, from);
      this.#enter('sent');
    } catch (error) {
      this.outgoing.takeBack(response);
      // The routes have had their say, and this error is not theirs.
      this.fail(error, from === 'failed' ? 'answered' : from);
    }
  }

  fail(error: unknown, after?: Open): void {
    const isFault = !(error instanceof ClientGoneError || this.outgoing.closesFor(error) || this.#isCutShort(error));
    // A route's error goes to the host's handlers and its log even if the client has left.
    const state = this.#state === 'failed' && isFault ? 'failed' : this.#conclude();
    if (state === undefined) {
      this.#close(isFault ? error : undefined);
      return;
    }
    const { outgoing } = this;
    const from = after ?? state;
    const areRoutesAtWork = from === 'abandoned' || outgoing.capture?.streaming;
    this.#enter('handedOver');
    outgoing.standAside(from);
    if (areRoutesAtWork) {
      outgoing
        .fenceOff(ownStatus(error, 400) ?? 500, () => this.sendError(error, from))
        .admit(() => this.#handOver(error, from));
    } else {
      this.#handOver(error, from);
    }
  }

  /** Whether it is only that of a stream which was closed because the client has left. */
  #isCutShort(error: unknown): boolean {
    const isPremature = (error as { code?: unknown } | null | undefined)?.code === 'ERR_STREAM_PREMATURE_CLOSE';
    return isPremature && this.#state === 'answered' && !this.outgoing.canAnswer;
  }

  #handOver(error: unknown, from: Open): void {
    const { errorHeaders, previous } = this;
    if (errorHeaders !== undefined) {
      this.outgoing.insistOn([...errorHeaders.entries().values()]);
      // The error may come to the queue in front, whose answer goes another way.
      if (previous !== undefined) previous.errorHeaders ??= errorHeaders;
    }
    this.host.handOver(error, from);
  }

  /** The queue has finished, and there is nothing to send. `error` is the queue's, if it failed. */
  #close(error: unknown): void {
    const wasSent = this.#state === 'sent';
    if (isOpen(this.#state)) this.#enter('closed');
    if (this.#lifetime?.over) this.#stopRoutes();
    // Half a request from a client that has left is no news.
    const isNews = error !== undefined && (wasSent || (!this.host.conclude && (ownStatus(error, 400) ?? 500) >= 500));
    if (isNews) this.reportOnce(error);
    this.host.conclude?.(wasSent ? undefined : error);
  }

  #onOver(): void {
    this.incoming.close();
    this.outgoing.close();
    const patience = this.#patience;
    if (this.#state === 'routing' || (this.#state === 'answered' && patience !== undefined)) {
      this.#deadline ??= setTimeout(() => this.#stopRoutes(), patience ?? GRACE_MILLISECONDS).unref();
    } else {
      this.#stopRoutes();
    }
  }

  #stopRoutes(): void {
    clearTimeout(this.#deadline);
    const isWhole = isComplete(this.res);
    if (this.#state === 'routing') this.abandon(isWhole ? gaveUp() : new ClientGoneError());
    this.outgoing.stopRoutes(isWhole);
  }
}

function gaveUp(): ClientGoneError {
  return new ClientGoneError('The queue answered before the native routes did');
}
