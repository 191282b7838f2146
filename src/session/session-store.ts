/** The keys of a session, each with its value as JSON text. */
export type SessionValues = ReadonlyMap<string, string>;

/** The keys that one request changed: JSON text for a key that it set, `undefined` for one that it deleted. */
export type SessionChanges = ReadonlyMap<string, string | undefined>;

export interface SessionStoreContext {
  /** How long the session lives from now on, unless it is used again. */
  readonly ttlSeconds: number;
  /** Aborts when the caller stops waiting. Work that has not begun by then should be dropped. */
  readonly signal?: AbortSignal;
}

/**
 * Where sessions are kept. Each method is atomic, resolves only once its write is stored, and rejects if the store
 * cannot tell: a failure must never look like an unknown id.
 */
export interface SessionStore {
  /** Reads a session and renews its lifetime. Resolves with `undefined` if the id is unknown or has expired. */
  load(id: string, context: SessionStoreContext): Promise<SessionValues | undefined>;

  /** Stores a session under a fresh id. */
  create(id: string, values: SessionValues, context: SessionStoreContext): Promise<void>;

  /** Applies `changes`, leaves the other keys alone and renews the lifetime. Does nothing if the session is gone. */
  update(id: string, changes: SessionChanges, context: SessionStoreContext): Promise<void>;

  /**
   * Stores what `id` holds now, with `changes` applied, under the fresh `newId`. The original stays as it is.
   * Does nothing, and resolves with `false`, if it is gone.
   */
  copy(id: string, newId: string, changes: SessionChanges, context: SessionStoreContext): Promise<boolean>;

  /** Removes a session. An unknown id is no error. */
  destroy(id: string, context: SessionStoreContext): Promise<void>;
}
