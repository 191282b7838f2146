import { positiveInteger } from './positive-integer.js';
import type { SessionChanges, SessionStore, SessionStoreContext, SessionValues } from './session-store.js';

export interface MemorySessionStoreOptions {
  /** The most sessions to keep. Default: 50,000. */
  maxSessions?: number;
  /** The most bytes of keys and values to keep, over all sessions. Default: 32 MiB. */
  maxBytes?: number;
}

interface Entry {
  readonly values: SessionValues;
  readonly bytes: number;
  expiresAt: number;
}

/**
 * Keeps sessions in this process. Past a limit, the one that was used longest ago is dropped.
 * It has no timer: expired sessions are removed as the store is used.
 */
export class MemorySessionStore implements SessionStore {
  /** In order of last use. */
  readonly #entries = new Map<string, Entry>();
  readonly #maxSessions: number;
  readonly #maxBytes: number;
  #bytes = 0;

  constructor({ maxSessions = 50_000, maxBytes = 32 * 1024 * 1024 }: MemorySessionStoreOptions = {}) {
    this.#maxSessions = positiveInteger('maxSessions', maxSessions);
    this.#maxBytes = positiveInteger('maxBytes', maxBytes);
  }

  /** The number of live sessions. */
  get size(): number {
    for (const id of this.#entries.keys()) this.#find(id);
    return this.#entries.size;
  }

  async load(id: string, { ttlSeconds }: SessionStoreContext): Promise<SessionValues | undefined> {
    const entry = this.#find(id);
    if (!entry) return undefined;
    entry.expiresAt = Date.now() + ttlSeconds * 1000;
    this.#entries.delete(id);
    this.#entries.set(id, entry);
    return entry.values;
  }

  async create(id: string, values: SessionValues, { ttlSeconds }: SessionStoreContext): Promise<void> {
    this.#write(id, values, new Map(), ttlSeconds);
  }

  async update(id: string, changes: SessionChanges, { ttlSeconds }: SessionStoreContext): Promise<void> {
    const entry = this.#find(id);
    if (entry) this.#write(id, entry.values, changes, ttlSeconds);
  }

  async copy(id: string, newId: string, changes: SessionChanges, context: SessionStoreContext): Promise<boolean> {
    const entry = this.#find(id);
    if (entry) this.#write(newId, entry.values, changes, context.ttlSeconds);
    return entry !== undefined;
  }

  async destroy(id: string): Promise<void> {
    this.#remove(id);
  }

  #find(id: string): Entry | undefined {
    const entry = this.#entries.get(id);
    if (!entry || entry.expiresAt > Date.now()) return entry;
    this.#remove(id);
    return undefined;
  }

  #write(id: string, current: SessionValues, changes: SessionChanges, ttlSeconds: number): void {
    const values = new Map(current);
    for (const [key, json] of changes) {
      if (json === undefined) values.delete(key);
      else values.set(key, json);
    }
    let bytes = 0;
    for (const [key, json] of values) bytes += Buffer.byteLength(key) + Buffer.byteLength(json);
    if (bytes > this.#maxBytes) {
      throw new RangeError(`A session of ${bytes} bytes is over the store's maxBytes (${this.#maxBytes})`);
    }
    this.#remove(id);
    this.#entries.set(id, { values, bytes, expiresAt: Date.now() + ttlSeconds * 1000 });
    this.#bytes += bytes;
    this.#evict();
  }

  #evict(): void {
    const now = Date.now();
    for (const [id, { expiresAt }] of this.#entries) {
      if (expiresAt > now && this.#entries.size <= this.#maxSessions && this.#bytes <= this.#maxBytes) return;
      this.#remove(id);
    }
  }

  #remove(id: string): void {
    this.#bytes -= this.#entries.get(id)?.bytes ?? 0;
    this.#entries.delete(id);
  }
}
