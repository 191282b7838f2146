import type { Socket } from 'node:net';
import { http2StreamOf, type Req, type Res } from './native.js';

const pipelined = new WeakMap<Socket, Set<() => void>>();

export function isClosed(req: Req, res: Res): boolean {
  const stream = http2StreamOf(res);
  return stream === undefined ? res.destroyed || req.socket?.destroyed === true : stream.destroyed || stream.closed;
}

/** Calls back when the response is over, be it complete or not. It may call twice. */
export function onClose(req: Req, res: Res, listener: () => void): void {
  if (isClosed(req, res)) {
    process.nextTick(listener);
    return;
  }
  // Over HTTP/2, the response to a cancelled HEAD request does not emit 'close'.
  (http2StreamOf(res) ?? res).on('close', listener);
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
