import type { SessionStore } from './session-store.js';

/** A view of a store that knows only the ids which were stored under the same scope. */
export function scopedStore(store: SessionStore, scope: string): SessionStore {
  const keyOf = (id: string): string => `${scope} ${id}`;
  return {
    load: (id, context) => store.load(keyOf(id), context),
    create: (id, values, context) => store.create(keyOf(id), values, context),
    update: (id, changes, context) => store.update(keyOf(id), changes, context),
    copy: (id, newId, changes, context) => store.copy(keyOf(id), keyOf(newId), changes, context),
    destroy: (id, context) => store.destroy(keyOf(id), context),
  };
}
