import { decodeFields, encodeChanges, SCRIPTS } from './redis-format.js';
import type { SessionChanges, SessionStore, SessionStoreContext, SessionValues } from './session-store.js';

/** What the store needs of a client. `createClient()` of the `redis` package has it. */
export interface RedisSessionClient {
  readonly isReady?: boolean;
  sendCommand(args: string[], options?: object): Promise<unknown>;
  on?(event: 'error', listener: (error: unknown) => void): unknown;
}

export interface RedisSessionStoreOptions {
  /** Put before the session id to make the key. Default: `relayware:session:`. */
  prefix?: string;
}

/** A frozen server answers nothing, and the client keeps every command that it has sent. This bounds them. */
const MAX_OVERDUE_COMMANDS = 100;

const guardedClients = new WeakSet<RedisSessionClient>();

/** Keeps sessions in Redis, for several processes or machines. The client is the caller's to connect and close. */
export class RedisSessionStore implements SessionStore {
  readonly #client: RedisSessionClient;
  readonly #prefix: string;
  #overdue = 0;

  constructor(client: RedisSessionClient, { prefix = 'relayware:session:' }: RedisSessionStoreOptions = {}) {
    if (typeof client?.sendCommand !== 'function') {
      throw new TypeError('RedisSessionStore takes a client of the "redis" package: await createClient().connect()');
    }
    this.#client = client;
    this.#prefix = prefix;
    if (!guardedClients.has(client)) {
      guardedClients.add(client);
      // With no listener, a lost connection ends the process. The outage shows in the commands that fail.
      client.on?.('error', () => {});
    }
  }

  async load(id: string, context: SessionStoreContext): Promise<SessionValues | undefined> {
    const fields = await this.#run(SCRIPTS.load, [id], new Map(), context);
    return fields.length > 0 ? decodeFields(fields) : undefined;
  }

  async create(id: string, values: SessionValues, context: SessionStoreContext): Promise<void> {
    await this.#run(SCRIPTS.create, [id], values, context);
  }

  async update(id: string, changes: SessionChanges, context: SessionStoreContext): Promise<void> {
    await this.#run(SCRIPTS.update, [id], changes, context);
  }

  async copy(id: string, newId: string, changes: SessionChanges, context: SessionStoreContext): Promise<boolean> {
    return (await this.#run(SCRIPTS.copy, [id, newId], changes, context)).length > 0;
  }

  async destroy(id: string, context: SessionStoreContext): Promise<void> {
    await this.#send(['DEL', this.#prefix + id], context);
  }

  /** Uses EVAL rather than EVALSHA: the scripts are short, and a restarted server needs no second round trip. */
  async #run(script: string, ids: string[], changes: SessionChanges, context: SessionStoreContext): Promise<string[]> {
    const keys = ids.map((id) => this.#prefix + id);
    const args = [String(context.ttlSeconds), ...encodeChanges(changes)];
    const reply = await this.#send(['EVAL', script, String(keys.length), ...keys, ...args], context);
    if (!Array.isArray(reply))
      throw new TypeError('The Redis client did not answer with a list. Is it in legacy mode?');
    return reply.map(String);
  }

  async #send(command: string[], { signal }: SessionStoreContext): Promise<unknown> {
    // A client that is reconnecting would queue the command, and replay it long after its request has failed.
    if (this.#client.isReady === false) throw new Error('The Redis client is not connected');
    if (this.#overdue >= MAX_OVERDUE_COMMANDS) throw new Error('Redis has stopped answering');

    let overdue = false;
    const markOverdue = (): void => {
      overdue = true;
      this.#overdue++;
    };
    signal?.addEventListener('abort', markOverdue);
    try {
      // The option that withdraws an unsent command is `signal` in version 4 and `abortSignal` since.
      return await this.#client.sendCommand(command, { signal, abortSignal: signal });
    } finally {
      signal?.removeEventListener('abort', markOverdue);
      if (overdue) this.#overdue--;
    }
  }
}
