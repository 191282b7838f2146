// Natively, middleware share one `req` or `ctx` with all that follows. What is not state by a name (the locals as one
// object, a sanitised query) is handed on by a function that the guest attaches to the request.
import type { AttributeChange } from '../../../src/message/attributes.js';
import type { ServerRequest } from '../../../src/message/server-request.js';
import type { Place } from './shared-state.js';

/** `isLast` tells the guest that no other has come since, so what it holds is still current. */
type Prepare<Target> = (target: Target, request: ServerRequest, isLast: boolean) => void;

const NAME = Symbol('relayware.preparation');

class Preparation implements AttributeChange {
  readonly name = NAME;
  readonly value = undefined;

  constructor(
    readonly place: Place,
    readonly run: Prepare<object>,
    readonly previous: AttributeChange | undefined,
  ) {}
}

/** The request with a function that is called for each later object of that place, the host's own included. */
export function withPreparation<Target>(request: ServerRequest, place: Place, run: Prepare<Target>): ServerRequest {
  const copy = request.withFields(request.fields);
  copy.attributeChanges = new Preparation(place, run as Prepare<object>, copy.attributeChanges);
  return copy;
}

/** Calls those functions, newest first. The ones that `ancestor` had have done their work on the host's own objects. */
export function prepare(
  request: ServerRequest,
  ancestor: ServerRequest | undefined,
  place: Place,
  target: object,
): void {
  const oldest = ancestor?.attributeChanges;
  let isLast = true;
  for (let change = request.attributeChanges; change !== undefined && change !== oldest; change = change.previous) {
    if (!(change instanceof Preparation) || change.place !== place) continue;
    change.run(target, request, isLast);
    isLast = false;
  }
}

/** `later`, with the entries of `own` that could not travel as attributes. From here on both guests use it. */
export function joinLocals<Locals extends object>(own: Locals, later: Locals): Locals {
  for (const key of Object.getOwnPropertySymbols(own)) Reflect.set(later, key, Reflect.get(own, key));
  return later;
}
