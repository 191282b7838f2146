import { type AttributeChange, OPEN_STATE, openStatesOf } from '../../src/message/attributes.js';
import type { ServerRequest } from '../../src/message/server-request.js';
import type { Exchange } from '../engine/exchange.js';
import { lastMirrored, mirrorAttributes } from '../engine/request/mirror.js';
import type { GuestState, Joining } from './guest-state.js';
import { retract } from './left-behind.js';
import { localsOf, type Party } from './party.js';

/** Lets the host's routes share the state of the bridged code that has run since `ancestor`. */
export function joinGuests(passed: ServerRequest, ancestor: ServerRequest, host: Party): void {
  const locals = retract(host) ? localsOf(host) : undefined;
  if (locals !== undefined) mirrorAttributes(passed.attributeChanges, ancestor.attributeChanges, locals);
  // Most requests have passed no bridge.
  if (lastMirrored(passed.attributeChanges, ancestor.attributeChanges) === ancestor.attributeChanges) return;
  const joining: Joining = { party: host, request: passed, state: undefined, supplied: [] };
  joinBetween(joining, passed.attributeChanges, ancestor.attributeChanges);
}

/** Lets a new guest share the state of all that has run: guests, the host, and the guests of mounts in front. */
export function joinEarlier(state: GuestState, request: ServerRequest, exchange: Exchange | undefined): void {
  const joining: Joining = { party: state.guest, request, state, supplied: [] };
  const mounted = exchange?.incoming.request.attributeChanges;
  joinBetween(joining, request.attributeChanges, mounted);
  if (exchange === undefined) return;
  const { host } = exchange;
  const { supplied } = joining;
  for (const share of state.shares) {
    const isSupplied = !supplied.includes(share.place.name) && share.receiveFromHost(host);
    if (isSupplied && mounted !== undefined) supplied.push(share.place.name);
  }
  if (mounted === undefined) return;
  supplied.push(host.name);
  joinBetween(joining, mounted, undefined);
}

function joinBetween(joining: Joining, newest: AttributeChange | undefined, oldest: AttributeChange | undefined): void {
  for (let change = newest; change !== undefined && change !== oldest; change = change.previous) {
    if (change.name === OPEN_STATE) (change.value as GuestState).join(joining, change);
  }
}

/** The nearest guest that a request has passed. */
export function lastGuestOf(request: ServerRequest): Party | undefined {
  return (openStatesOf(request.attributeChanges)[0] as GuestState | undefined)?.guest;
}
