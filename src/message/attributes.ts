/**
 * The types of a request's attributes, by name. Add yours:
 *
 * ```ts
 * declare module 'relayware' {
 *   interface Attributes { requestId: string }
 * }
 * ```
 */
export interface Attributes extends Pick<EntryAttributes, keyof EntryAttributes & 'openapi'> {}

/**
 * The attributes of this package's other entries, which count where users have declared nothing. Entries cannot
 * augment `Attributes`: TypeScript loses declarations when one interface is augmented through two modules.
 */
// biome-ignore lint/suspicious/noEmptyInterface: entries augment it
export interface EntryAttributes {}

/** Unlike `Omit`, it keeps the named members beside an index signature. */
export type Without<Type, Names> = { [Name in keyof Type as Exclude<Name, Names>]: Type[Name] };

type Own = Without<Attributes, 'openapi'>;
type OwnEntries = EntryAttributes;

// Each installed copy adds its bases to these. So what a package declares to its copy holds in the service's too, and
// the copies' requests fit each other: TypeScript relates two conditional types only if they test the very same type.
declare global {
  namespace Relayware {
    interface Attributes extends Own {}
    interface EntryAttributes extends OwnEntries {}
  }
}

export type KnownAttributes = Relayware.Attributes & Without<Relayware.EntryAttributes, keyof Relayware.Attributes>;

export type AttributeName = string | symbol;

/** The declared type of an attribute, or `unknown`. */
export type AttributeValue<Name> = Name extends keyof Relayware.Attributes
  ? Relayware.Attributes[Name]
  : Name extends keyof Relayware.EntryAttributes
    ? Relayware.EntryAttributes[Name]
    : unknown;

export const REMOVED: unique symbol = Symbol.for('relayware.removed');

/** Attributes as a chain of changes, newest first, so that a copy of a request shares all the older ones. */
export interface AttributeChange {
  readonly name: AttributeName;
  readonly value: unknown;
  readonly previous: AttributeChange | undefined;
}

/** Visits the changes made since `ancestor`, oldest first. A removal has the value `REMOVED`. */
export function forEachChange(
  newest: AttributeChange | undefined,
  ancestor: AttributeChange | undefined,
  visit: (name: AttributeName, value: unknown) => void,
): void {
  let count = 0;
  for (let change = newest; change !== undefined && change !== ancestor; change = change.previous) count++;
  const changes = new Array<AttributeChange>(count);
  for (let change = newest; change !== undefined && count > 0; change = change.previous) changes[--count] = change;
  for (const { name, value } of changes) visit(name, value);
}

/** The name of a change whose value is an `OpenState`. */
export const OPEN_STATE: unique symbol = Symbol.for('relayware.openState');

/** State that code in front may still add to, as bridged middleware do. It supplies the names that no change has. */
export interface OpenState {
  /** `REMOVED` if it has no such name. */
  attribute(name: string): unknown;
  attributeNames(): string[];
}

/** The open states in a chain, newest first. */
export function openStatesOf(newest: AttributeChange | undefined): OpenState[] {
  const states: OpenState[] = [];
  for (let change = newest; change !== undefined; change = change.previous) {
    if (change.name === OPEN_STATE) states.push(change.value as OpenState);
  }
  return states;
}

/** An attribute's value, or `REMOVED` if it has none. */
export function findAttribute(newest: AttributeChange | undefined, name: AttributeName): unknown {
  let isOpen = false;
  for (let change = newest; change !== undefined; change = change.previous) {
    if (change.name === name) return change.value;
    if (change.name === OPEN_STATE) isOpen = true;
  }
  if (!isOpen || typeof name !== 'string') return REMOVED;
  for (const state of openStatesOf(newest)) {
    const value = state.attribute(name);
    if (value !== REMOVED) return value;
  }
  return REMOVED;
}
