import { type AttributeChange, OPEN_STATE, type OpenState, REMOVED } from '../../src/message/attributes.js';
import type { ServerRequest } from '../../src/message/server-request.js';
import { onRetraction } from './left-behind.js';
import { type LinkUser, laterOwnerOf, laterThan } from './links.js';
import { LiveAttribute, valueOn } from './live-attribute.js';
import { Locals } from './locals.js';
import { type Key, type Party, type Place, stateKeysOf } from './party.js';
import { Share } from './share.js';

/** The framework's side of a visit. */
export interface Guest extends Party, Pick<LinkUser, 'callNative'> {
  /** The parsed query, if that is no longer what its text says. */
  changedQuery(): object | undefined;
  /** Called with the next party of the same framework, before its code runs. */
  meet(later: Party, request: ServerRequest): void;
}

/** A party that is being joined to the guests in front of it, nearest first. */
export interface Joining {
  readonly party: Party;
  readonly request: ServerRequest;
  /** A bridge's. The host has none. */
  readonly state: GuestState | undefined;
  /** What a nearer party has supplied, and with that all from further away: places, and frameworks, by name. */
  readonly supplied: string[];
}

const NO_SHARES: readonly Share[] = [];

/**
 * What a guest shares with the rest of its request. It travels among the attributes, so that later code finds exactly
 * the guests that its own request has passed, and a retry starts afresh. Other installed copies call its methods.
 */
export class GuestState implements OpenState {
  shares: readonly Share[] = NO_SHARES;
  readonly locals: Locals;
  /** The query's text when the request was passed on. */
  #query = '';

  constructor(readonly guest: Guest) {
    this.locals = new Locals(guest);
  }

  share(places: readonly Place[]): void {
    const { guest } = this;
    const added = places.map((place) => new Share(place, place.holderIn(guest) as object, guest));
    this.shares = this.shares === NO_SHARES ? added : [...this.shares, ...added];
  }

  /** The request with the guest's state as attributes. */
  passOn(request: ServerRequest): ServerRequest {
    let changes = this.locals.withChanges(request.attributeChanges);
    for (const share of this.shares) {
      const { place, holder } = share;
      for (const name of share.takeDeleted()) {
        if (!isPublic(name) || !place.isAttribute?.(holder, name)) continue;
        Reflect.deleteProperty(this.locals.entries, name);
        changes = { name, value: REMOVED, previous: changes };
      }
      if (place.isAttribute === undefined) continue;
      for (const name of share.ownKeys()) {
        if (!isPublic(name) || !place.isAttribute(holder, name)) continue;
        this.locals.mirror(holder, name, changes);
        changes = new LiveAttribute(name, holder, changes);
      }
    }
    this.#query = request.uri.query;
    const passed = request.withFields(request.fields);
    passed.attributeChanges = { name: OPEN_STATE, value: this, previous: changes };
    return passed;
  }

  /** `own` is this guest's entry among the request's attributes. */
  join({ party, request, state, supplied }: Joining, own: AttributeChange): void {
    const { guest } = this;
    const isNearest = supplied.length === 0;
    if (state === undefined) this.locals.isReadByOtherHost = party.name !== guest.name;
    const replaced = (key: Key): AttributeChange | undefined => plainChangeTo(key, request.attributeChanges, own);
    for (const share of this.shares) {
      const { place } = share;
      if (supplied.includes(place.name) || place.holderIn(party) === undefined) continue;
      if (!place.isCommon && party.name !== guest.name) continue;
      supplied.push(place.name);
      share.handTo(
        party,
        state?.shares.find((later) => later.place.name === place.name),
        replaced,
      );
    }
    // A sanitiser's work holds, unless the queue has replaced the query since.
    const query = isNearest && request.uri.query === this.#query ? guest.changedQuery() : undefined;
    if (query !== undefined) party.showQuery?.(query, this.#query);
    if (party.name === guest.name && !supplied.includes(guest.name)) {
      supplied.push(guest.name);
      guest.meet(party, request);
    }
  }

  /** For a request that ends before the routes. */
  leaveBehind(host: Party): void {
    for (const share of this.shares) share.leaveBehind(host);
    onRetraction(host, () => this.locals.restore());
  }

  attribute(name: string): unknown {
    for (const { place, holder } of isPublic(name) ? this.shares : []) {
      const owner = Object.hasOwn(holder, name) ? holder : laterOwnerOf(holder, name);
      if (owner !== undefined && place.isState(name) && place.isAttribute?.(owner, name)) return valueOn(owner, name);
    }
    return Object.hasOwn(this.locals.entries, name) ? valueOn(this.locals.entries, name) : REMOVED;
  }

  attributeNames(): string[] {
    const names = new Set<Key>(Object.keys(this.locals.entries));
    for (const { place, holder } of this.shares) {
      for (let each: object | undefined = holder; each !== undefined; each = laterThan(each)) {
        for (const key of stateKeysOf(place, each)) names.add(key);
      }
    }
    return [...names].filter((name): name is string => typeof name === 'string' && this.attribute(name) !== REMOVED);
  }
}

/** Properties such as `_passport` are for middleware of the same kind. */
function isPublic(key: Key): key is string {
  return typeof key === 'string' && !key.startsWith('_');
}

/** The newest change that the queue itself has made to a name since `oldest`. */
function plainChangeTo(
  key: Key,
  newest: AttributeChange | undefined,
  oldest: AttributeChange,
): AttributeChange | undefined {
  for (let change = newest; change !== undefined && change !== oldest; change = change.previous) {
    if (change.name === key && !('isLocal' in change)) return change;
  }
  return undefined;
}
