import { type AttributeChange, REMOVED } from '../../src/message/attributes.js';
import { leaveOn } from './left-behind.js';
import { define, follow, type LinkUser, laterThan, link, type Origin, originOf } from './links.js';
import { type Key, type Party, type Place, stateKeysOf, visibleStateOf } from './party.js';

const NO_KEYS: readonly Key[] = [];

/** One object of a guest, and how its state is tied to that of the objects before and after it. */
export class Share implements LinkUser {
  /** The state that was linked from elsewhere, and those names of it that the guest has assigned to. */
  #given: Map<Key, Origin> | undefined;
  #written: Set<Key> | undefined;
  /** The object that has got links to this one's state, and their names. */
  #later: { party: Party; holder: object; keys: Key[] } | undefined;

  constructor(
    readonly place: Place,
    readonly holder: object,
    private readonly guest: Party & Pick<LinkUser, 'callNative'>,
  ) {}

  private get kind(): string {
    return this.guest.name;
  }

  wrote(key: Key): void {
    this.#written ??= new Set();
    this.#written.add(key);
  }

  callNative(call: () => unknown): unknown {
    return this.guest.callNative(call);
  }

  /** Takes a piece of state from earlier code. */
  receive(key: Key, origin: Origin): void {
    this.#given ??= new Map();
    this.#given.set(key, origin);
    link(this.holder, this.kind, key, origin, this);
  }

  /** Takes what native middleware in front of the mount have left. False if the host has no such object. */
  receiveFromHost(host: Party): boolean {
    const { place } = this;
    const source = place.isCommon || host.name === this.kind ? place.holderIn(host) : undefined;
    if (source === undefined) return false;
    // Symbols there are Node's and those of instrumentation, and belong to the real connection.
    for (const key of host.name === this.kind ? stateKeysOf(place, source) : visibleStateOf(place, source)) {
      if (typeof key !== 'string' || this.#given?.has(key)) continue;
      const origin = { ...(originOf(source, key) ?? { owner: source, kind: host.name }), isNative: true };
      if (origin.owner === this.holder) continue;
      if (place.accepts?.(this.holder, key, true) ?? true) this.receive(key, origin);
    }
    return true;
  }

  /** The names that the guest has set. */
  ownKeys(): Key[] {
    const keys = visibleStateOf(this.place, this.holder);
    if (this.#given === undefined) return keys;
    return keys.filter((key) => this.#written?.has(key) || originOf(this.holder, key) === undefined);
  }

  /** Deletes from its owner what the guest has deleted here, and gives the names. */
  takeDeleted(): readonly Key[] {
    if (this.#given === undefined) return NO_KEYS;
    const deleted: Key[] = [];
    for (const [key, { owner }] of this.#given) {
      if (Object.hasOwn(this.holder, key)) continue;
      Reflect.deleteProperty(owner, key);
      deleted.push(key);
    }
    return deleted;
  }

  /** Ties this object to that of later code. `replaced` gives the queue's own change to a name, if it has made one. */
  handTo(party: Party, share: Share | undefined, replaced: (key: Key) => AttributeChange | undefined): void {
    const { place } = this;
    const holder = place.holderIn(party) as object;
    const keys: Key[] = [];
    // Another framework's routes know nothing of what middleware keep out of sight.
    const list = share === undefined && party.name !== this.kind ? visibleStateOf : stateKeysOf;
    for (const key of list(place, this.holder)) {
      const change = replaced(key);
      const origin = this.#originOf(key);
      if (change?.value === REMOVED) Reflect.deleteProperty(holder, key);
      else if (change !== undefined) define(holder, key, change.value);
      else if (origin.owner !== holder && (place.accepts?.(holder, key) ?? true)) {
        if (share === undefined) link(holder, party.name, key, origin);
        else share.receive(key, origin);
        keys.push(key);
      }
    }
    this.#later = { party, holder, keys };
    follow(place, this.holder, holder);
  }

  /** Makes this object list what later code has added, and drop what it has deleted. */
  catchUp(): void {
    if (this.#later === undefined) return;
    const { party, holder, keys } = this.#later;
    for (const key of keys) if (!Object.hasOwn(holder, key)) Reflect.deleteProperty(this.holder, key);
    for (const key of stateKeysOf(this.place, holder)) {
      if (typeof key !== 'string' || Object.hasOwn(this.holder, key) || originOf(holder, key)?.owner === this.holder)
        continue;
      link(this.holder, this.kind, key, originOf(holder, key) ?? { owner: holder, kind: party.name });
    }
  }

  /** For a request that ends before the routes: a logger or an error handler of the host still finds the state. */
  leaveBehind(host: Party): void {
    const { place } = this;
    const isShared = laterThan(this.holder) === undefined && (place.isCommon || host.name === this.kind);
    const holder = isShared ? place.holderIn(host) : undefined;
    if (holder === undefined) return;
    for (const key of stateKeysOf(place, this.holder)) {
      const origin = this.#originOf(key);
      const isThere = origin.owner === holder || originOf(holder, key)?.owner === origin.owner;
      if (isThere || place.accepts?.(holder, key) === false) continue;
      // The host is about to send a response of its own, which a patch to `res.json` was not meant for.
      if (key in Object.getPrototypeOf(holder) && typeof Reflect.get(origin.owner, key) === 'function') continue;
      leaveOn(host, holder, key, () => link(holder, host.name, key, origin));
    }
  }

  #originOf(key: Key): Origin {
    return originOf(this.holder, key) ?? { owner: this.holder, kind: this.kind };
  }
}
