import type { Socket } from 'node:net';
import { ClientGoneError } from '../../src/message/http-error.js';
import { hasStubSocket, http2StreamOf, type Req, type Res } from './native.js';
import { hasAnsweredHead } from './node-internals.js';

const pipelined = new WeakMap<Socket, Set<() => void>>();

export function isClosed(req: Req, res: Res): boolean {
  const stream = http2StreamOf(res);
  return stream === undefined ? res.destroyed || req.socket?.destroyed === true : stream.destroyed || stream.closed;
}

export function isComplete(res: Res): boolean {
  // `finished` is Node's own record, while `writableEnded` also covers a response that is being held.
  return res.finished || hasAnsweredHead(res);
}

/** The time until a response is over. It listens to the connection, so it is made only when somebody needs to know. */
export class Lifetime {
  over = false;
  readonly #req: Req;
  readonly #res: Res;
  readonly #callbacks: (() => void)[];
  #controller: AbortController | undefined;

  constructor(req: Req, res: Res, onOver: () => void) {
    this.#req = req;
    this.#res = res;
    this.#callbacks = [onOver];
    onClose(req, res, () => this.#end());
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.over || isClosed(this.#req, this.#res)) this.#abortIfIncomplete();
    return this.#controller.signal;
  }

  whenOver(callback: () => void): void {
    if (this.over) callback();
    else this.#callbacks.push(callback);
  }

  #end(): void {
    if (this.over) return;
    this.over = true;
    this.#abortIfIncomplete();
    for (const callback of this.#callbacks) callback();
  }

  #abortIfIncomplete(): void {
    if (!isComplete(this.#res) && this.#controller?.signal.aborted === false)
      this.#controller.abort(new ClientGoneError());
  }
}

/** Calls back when the response is over, be it complete or not. It may call twice. */
function onClose(req: Req, res: Res, listener: () => void): void {
  if (isClosed(req, res)) {
    process.nextTick(listener);
    return;
  }
  // Over HTTP/2, the response to a cancelled HEAD request does not emit 'close'.
  (http2StreamOf(res) ?? res).on('close', listener);
  // It never closes, and finishes inside `end()`, before that has set `finished`.
  if (hasStubSocket(req)) res.on('finish', () => queueMicrotask(listener));
  if (res.socket !== null) return;

  // A pipelined response that is waiting for its turn hears nothing of the connection.
  const { socket } = req;
  let waiting = pipelined.get(socket);
  if (waiting === undefined) {
    const listeners = new Set<() => void>();
    socket.once('close', () => {
      for (const each of listeners) each();
    });
    pipelined.set(socket, listeners);
    waiting = listeners;
  }
  waiting.add(listener);
  res.once('socket', () => waiting.delete(listener));
}
