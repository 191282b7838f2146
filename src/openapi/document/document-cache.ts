import { createHash } from 'node:crypto';
import { own } from '../json.js';

/** The part of Keyv's interface that is used. A `Map` fits too. */
export interface DocumentCache {
  get(key: string): unknown;
  /** `ttl` is in milliseconds. */
  set(key: string, value: unknown, ttl?: number): unknown;
}

/** Raise it when an entry's layout changes, or what the parsers make of a file. */
const ENTRY_VERSION = 1;

/** A Redis client queues commands while its server is away, and would hold up the start for as long. */
const PATIENCE_MS = 1000;

/** A cache for the span of one load. Whatever goes wrong with it is a miss. */
export class CacheSession {
  #cache: DocumentCache | undefined;
  readonly #ttl: number | undefined;

  constructor(cache: DocumentCache, ttlSeconds: number | undefined) {
    this.#cache = cache;
    this.#ttl = ttlSeconds === undefined ? undefined : Math.ceil(ttlSeconds * 1000);
  }

  static keyFor(syntax: string, text: string): string {
    return `relayware:openapi:${syntax}:${digest(text)}`;
  }

  async read(key: string): Promise<unknown> {
    const entry = await this.#attempt((cache) => cache.get(key));
    const json = own(entry, 'json');
    if (own(entry, 'version') !== ENTRY_VERSION || typeof json !== 'string') return undefined;
    return own(entry, 'sha256') === digest(json) ? JSON.parse(json) : undefined;
  }

  async write(key: string, value: unknown): Promise<void> {
    const json = losslessJson(value);
    if (json === undefined) return;
    await this.#attempt((cache) => cache.set(key, { version: ENTRY_VERSION, sha256: digest(json), json }, this.#ttl));
  }

  async #attempt(use: (cache: DocumentCache) => unknown): Promise<unknown> {
    if (this.#cache === undefined) return undefined;
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<undefined>((resolve) => {
      timer = setTimeout(() => {
        this.#cache = undefined;
        resolve(undefined);
      }, PATIENCE_MS);
    });
    try {
      return await Promise.race([use(this.#cache), timeout]);
    } catch {
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** Undefined for what YAML can say and JSON cannot: `.inf`, `.nan`, and an anchor that contains itself. */
function losslessJson(value: unknown): string | undefined {
  try {
    return JSON.stringify(value, (_, item: unknown) => {
      if (typeof item === 'number' && !Number.isFinite(item)) throw new RangeError('JSON has no such number');
      return item;
    });
  } catch {
    return undefined;
  }
}
