import { addErrorHeaders } from '../../src/dispatch/error-headers.js';
import { type HeaderChange, HeaderFields, keyOf, type NativeHeaders } from '../../src/message/header-fields.js';
import type { HttpResponse } from '../../src/message/http-response.js';
import type { ServerRequest } from '../../src/message/server-request.js';
import type { Exchange } from '../engine/exchange.js';
import type { Res } from '../engine/native.js';
import {
  type Entry,
  type Giver,
  moveStore,
  openStore,
  readStore,
  refillStore,
  type Store,
} from '../engine/node-headers.js';
import { applyChanges, applyCheckedChanges, NO_HEADERS, snapshotHeaders } from '../engine/response/response-head.js';
import { SteadyHeaders } from '../engine/response/steady-headers.js';
import { underlay, withLateChanges } from './header-merging.js';
import { lastGuestOf } from './join.js';

/** These describe the bytes of a body, and would garble any other. */
function isFraming(key: string): boolean {
  return (
    key === 'content-length' || key === 'content-encoding' || key === 'transfer-encoding' || key === 'content-range'
  );
}

/** Whether the host's response has never had a header, and takes them as Node's does. */
function isBare({ res, state, host }: Exchange): boolean {
  return state === 'queued' && host.presetHeaders === undefined && !res.headersSent && readStore(res) === null;
}

function storeLike(res: Res & { getRawHeaderNames?(): string[] }): Store {
  const names = res.getRawHeaderNames?.() ?? res.getHeaderNames();
  return Object.fromEntries(names.map((name) => [keyOf(name), [name, res.getHeader(name) as Entry[1]]]));
}

/** A guest's own type and validators, which are for a body that an error's answer replaces. */
const OF_THE_BODY = ['content-type', 'content-disposition', 'etag', 'last-modified', 'cache-control'];

const NONE: readonly HeaderChange[] = [];

const HEADERS = Symbol('relayware.headers');

function removeHeader(this: Res & { [HEADERS]: GuestHeaders }, name: string): void {
  Object.getPrototypeOf(this).removeHeader.call(this, name);
  this[HEADERS].noteRemoval(keyOf(name));
}

/** The headers of a `res` that was made for bridged middleware, and their way to and from messages. */
export class GuestHeaders implements Giver {
  /** Removals count too: they may be of headers that the host has. */
  #removed: string[] | undefined;
  /** Those of earlier code, which the guest can read and change but does not have to bring along. */
  #inherited: Map<string, unknown> | undefined;

  #store: Store | undefined;
  /** What was in the store, from when the host has taken that until somebody looks at the guest's headers again. */
  #given: SteadyHeaders | undefined;

  /** What the guest had removed and set when it passed the request on, and how many removals it had made by then. */
  #passedRemovals = NONE;
  #passed = NONE;
  #removalCount = 0;

  constructor(
    private readonly res: Res & { [HEADERS]?: GuestHeaders },
    private readonly request: ServerRequest,
    private readonly exchange: Exchange | undefined,
  ) {
    this.#store = openStore(res);
    res[HEADERS] = this;
    res.removeHeader = removeHeader;
  }

  noteRemoval(key: string): void {
    if (this.#removed === undefined) this.#removed = [key];
    else if (!this.#removed.includes(key)) this.#removed.push(key);
  }

  regain(): Store {
    if (this.#given !== undefined) this.#store = refillStore(this.res, this.#given.list);
    this.#given = undefined;
    return this.#store ?? storeLike(this.res);
  }

  /** Shows the guest the headers that earlier code has set. */
  inherit(): void {
    const headers = this.#earlier();
    for (const key in headers) {
      const value = headers[key];
      if (value === undefined || isFraming(key)) continue;
      this.#inherited ??= new Map();
      this.#inherited.set(key, Array.isArray(value) ? value.join('\n') : String(value));
      this.res.setHeader(key, Array.isArray(value) ? [...value] : value);
    }
  }

  /** Gives the host the guest's headers, as if native middleware in front had set them. */
  passOn(): void {
    const { exchange } = this;
    const removals = this.#removals();
    this.#passedRemovals = removals;
    this.#removalCount = this.#removed?.length ?? 0;
    // With no headers there, none has to be merged.
    const bare = exchange !== undefined && isBare(exchange) ? exchange.res : undefined;
    if (bare !== undefined && this.#giveStoreTo(bare)) {
      applyChanges(bare, removals);
      return;
    }
    this.#passed = this.#additions();
    const changes = removals.length === 0 ? this.#passed : [...removals, ...this.#passed];
    if (bare !== undefined) applyCheckedChanges(bare, changes);
    else if (changes.length > 0) exchange?.outgoing.presetHeaders(changes);
  }

  #giveStoreTo(host: Res): boolean {
    if (this.#store === undefined || this.#inherited !== undefined) return false;
    const steady = SteadyHeaders.of(this.regain(), isFraming);
    if (steady === undefined || !moveStore(this.res, host, this)) return false;
    this.#given = steady;
    this.#passed = steady.list;
    return true;
  }

  /** A response from further down, with those headers and the ones that the guest has set since. */
  mergedInto(response: HttpResponse): HttpResponse {
    const { exchange } = this;
    const passed = this.#passed;
    const removals = this.#passedRemovals;
    const isPreset = passed.length + removals.length > 0 && exchange?.outgoing.isFromRoutes(response) === true;
    const needed = isPreset ? (this.#given?.merged ?? passed) : passed;
    const merged = underlay(underlay(response, removals, isPreset), needed, isPreset);
    if (this.#isAsPassed()) return merged;
    return withLateChanges(merged, [...removals, ...passed], this.#pending(), exchange?.front);
  }

  /** Puts the guest's headers on the answer to its error, whoever makes that. */
  keepForError(): void {
    const kept = this.#pending().filter(({ key }) => !OF_THE_BODY.includes(key));
    const pairs = kept.flatMap(({ name, value }) => (value === undefined ? [] : [[name, value] as const]));
    if (this.exchange === undefined) addErrorHeaders(this.request, pairs);
    else this.exchange.outgoing.presetHeaders(kept);
  }

  /** True for most guests, and quicker than finding that they have changed nothing. */
  #isAsPassed(): boolean {
    const store = this.#store;
    const passed = this.#passed;
    if (store === undefined || (this.#removed?.length ?? 0) !== this.#removalCount) return false;
    if (this.#given !== undefined) return true;
    let index = 0;
    for (const key in store) {
      const change = passed[index++];
      if (change?.key !== key || change.value !== (store[key] as Entry)[1]) return false;
    }
    return index === passed.length;
  }

  #earlier(): Readonly<NativeHeaders> {
    const { exchange } = this;
    // The host has those of earlier guests too.
    if (exchange !== undefined) return exchange.host.frontHeaders?.() ?? snapshotHeaders(exchange.res);
    const earlier = lastGuestOf(this.request);
    return earlier === undefined ? NO_HEADERS : snapshotHeaders(earlier.res);
  }

  #isInherited(key: string, value: HeaderChange['value']): boolean {
    const inherited = this.#inherited?.get(key);
    return inherited !== undefined && inherited === (typeof value === 'string' ? value : value?.join('\n'));
  }

  /** What the guest has set and removed, for a response that somebody else is to make. */
  #pending(): HeaderChange[] {
    return [...this.#removals(), ...this.#additions()];
  }

  #removals(): readonly HeaderChange[] {
    let removals = NONE;
    for (const key of this.#removed ?? []) {
      if (isFraming(key) || this.res.hasHeader(key)) continue;
      const removal = { key, name: key, value: undefined };
      removals = removals === NONE ? [removal] : [...removals, removal];
    }
    return removals;
  }

  #additions(): HeaderChange[] {
    const changes: HeaderChange[] = [];
    const store = this.regain();
    for (const key in store) {
      const { 0: name, 1: set } = store[key] as Entry;
      const value = typeof set === 'string' ? set : Array.isArray(set) ? set.map(String) : String(set);
      if (!isFraming(key) && !this.#isInherited(key, value)) changes.push({ key, name, value });
    }
    return changes;
  }

  /** A guest's own response, with its removals, and without the headers that are others' to add. */
  ownResponse(response: HttpResponse): HttpResponse {
    let changed = response;
    if (this.#inherited !== undefined) {
      let fields = HeaderFields.EMPTY;
      for (const change of response.fields.entries().values()) {
        if (change.key === 'content-type' || !this.#isInherited(change.key, change.value)) fields = fields.with(change);
      }
      changed = response.withFields(fields);
    }
    for (const key of this.#removed ?? []) if (!response.hasHeader(key)) changed = changed.withoutHeader(key);
    return changed;
  }

  /** Makes the headers of `res` exactly these. */
  show(fields: HeaderFields): void {
    const { res } = this;
    const entries = fields.entries();
    for (const key of res.getHeaderNames()) if (entries.get(key)?.value === undefined) res.removeHeader(key);
    applyChanges(
      res,
      [...entries.values()].filter(({ value }) => value !== undefined),
    );
  }
}
