import { EventEmitter } from 'node:events';
import type { AddressInfo, Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { ServerRequest } from '../../src/message/server-request.js';
import type { Exchange } from '../engine/exchange.js';

export interface SocketOwner {
  readonly exchange: Exchange | undefined;
  /** Whether the guest works out the client's address, scheme and host by itself, from what proxies say. */
  readonly trustsProxy: boolean;
  socketDestroyed(error: Error | undefined): void;
  /** False if nobody listens. */
  socketTimedOut(): boolean;
}

/** What is read from the real connection as it is. */
const FACTS = [
  'remotePort',
  'localAddress',
  'localFamily',
  'bytesRead',
  'bytesWritten',
  'timeout',
  'server',
  'authorized',
  'authorizationError',
  'alpnProtocol',
  'servername',
] as const;
const TLS_METHODS = [
  'getPeerCertificate',
  'getPeerX509Certificate',
  'getCertificate',
  'getX509Certificate',
  'getCipher',
  'getProtocol',
  'getSession',
  'getFinished',
  'getPeerFinished',
  'isSessionReused',
  'exportKeyingMaterial',
] as const;

/** An emitter that has not been initialised makes its table with its first listener, and most sockets never get one. */
class Uninitialised {}
Object.setPrototypeOf(Uninitialised.prototype, EventEmitter.prototype);

/** Tells of the real connection, and tunes it. It carries no bytes: those are the queue's to send. */
export class StandInSocket extends (Uninitialised as typeof EventEmitter) {
  readable = true;
  writable = true;
  destroyed = false;
  #isTimed = false;

  static {
    for (const name of [...FACTS, ...TLS_METHODS]) {
      Object.defineProperty(StandInSocket.prototype, name, {
        get(this: StandInSocket): unknown {
          const real = this.#real as Record<string, unknown> | undefined;
          const value = real?.[name];
          return typeof value === 'function' ? value.bind(real) : value;
        },
      });
    }
  }

  constructor(
    private readonly request: ServerRequest,
    private readonly owner: SocketOwner,
  ) {
    super();
  }

  /** A guest that trusts no proxy gets the host's verdict. An unknown client must not pass for a local one. */
  get remoteAddress(): string {
    return (this.owner.trustsProxy ? this.#real?.remoteAddress : undefined) ?? this.request.ip ?? '0.0.0.0';
  }

  get remoteFamily(): string {
    return this.remoteAddress.includes(':') ? 'IPv6' : 'IPv4';
  }

  get encrypted(): true | undefined {
    return this.request.uri.scheme === 'https' || undefined;
  }

  get localPort(): number | undefined {
    return this.#real?.localPort ?? this.request.uri.port;
  }

  /** Empty without a connection, as that of a socket which is not connected. */
  address(): Partial<AddressInfo> {
    return this.#real?.address?.() ?? {};
  }

  setTimeout(milliseconds: number, listener?: () => void): this {
    if (listener) this.once('timeout', listener);
    const { exchange } = this.owner;
    exchange?.res.setTimeout?.(milliseconds);
    if (exchange === undefined || this.#isTimed) return this;
    this.#isTimed = true;
    // Node closes an idle connection unless somebody listens to its request or response.
    exchange.res.on('timeout', () => {
      this.emit('timeout');
      if (!this.owner.socketTimedOut() && exchange.res.listenerCount('timeout') === 1) exchange.res.destroy();
    });
    return this;
  }

  setNoDelay(noDelay?: boolean): this {
    this.#real?.setNoDelay?.(noDelay);
    return this;
  }

  setKeepAlive(enable?: boolean, initialDelay?: number): this {
    this.#real?.setKeepAlive?.(enable, initialDelay);
    return this;
  }

  write(): never {
    throw new Error(
      "Bridged code cannot write to the socket, as a WebSocket or CONNECT handler does. Use the host's own plugin, or the server's 'upgrade' event",
    );
  }

  /** Closes the connection, once the response that the guest may have given is out. */
  end(bytes?: unknown): this {
    if (bytes && typeof bytes !== 'function') this.write();
    const { exchange } = this.owner;
    // Over HTTP/2, the connection carries other requests too.
    if (exchange?.req.httpVersionMajor === 1) exchange.watch().whenOver(() => this.#real?.end?.());
    return this.destroy();
  }

  destroySoon(): void {
    this.end();
  }

  destroy(error?: Error): this {
    if (!this.destroyed) this.owner.socketDestroyed(error);
    return this;
  }

  close(): void {
    this.readable = this.writable = false;
    this.destroyed = true;
    this.emit('close');
  }

  cork(): void {}

  uncork(): void {}

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  /** An injected request has only a part of one. */
  get #real(): Partial<Socket & TLSSocket> | undefined {
    return this.owner.exchange?.req.socket as Partial<TLSSocket> | undefined;
  }
}
