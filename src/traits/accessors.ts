import type { Class, EmptyClass, Mixed } from './mixin.js';
import { withPropertyTrait } from './unknown-properties.js';

/** What `OverloadingGetter` and `OverloadingSetter` add to a class. */
export declare class Overloaded {
  /** The values of the properties that the class does not declare. */
  protected _data: Record<string, unknown>;
  [property: string]: unknown;
}

/**
 * Reading `fooBar` calls `_magicGetFooBar()`. With no such method or property it is a `TypeError`.
 * Give the property its type with `declare readonly fooBar: string`.
 */
export function Getter<Base extends Class = EmptyClass>(Base?: Base): Base {
  return withPropertyTrait('Getter', Base) as Class as Base;
}

/** Writing `fooBar` calls `_magicSetFooBar(value)`. With no such method or property it is a `TypeError`. */
export function Setter<Base extends Class = EmptyClass>(Base?: Base): Base {
  return withPropertyTrait('Setter', Base) as Class as Base;
}

/** Unknown properties are read from the protected `_data`. A missing one reads as `null`. */
export function OverloadingGetter<Base extends Class = EmptyClass>(Base?: Base): Mixed<Base, Overloaded> {
  return withPropertyTrait('OverloadingGetter', Base) as Class as Mixed<Base, Overloaded>;
}

/** Unknown properties are written to the protected `_data`. */
export function OverloadingSetter<Base extends Class = EmptyClass>(Base?: Base): Mixed<Base, Overloaded> {
  return withPropertyTrait('OverloadingSetter', Base) as Class as Mixed<Base, Overloaded>;
}
