import type { Class, Mixed } from './mixin.js';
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
export function Getter(): new () => object;
export function Getter<Base extends Class>(Base: Base): Base;
export function Getter(Base?: Class): Class {
  return withPropertyTrait('Getter', Base);
}

/** Writing `fooBar` calls `_magicSetFooBar(value)`. With no such method or property it is a `TypeError`. */
export function Setter(): new () => object;
export function Setter<Base extends Class>(Base: Base): Base;
export function Setter(Base?: Class): Class {
  return withPropertyTrait('Setter', Base);
}

/** Unknown properties are read from the protected `_data`. A missing one reads as `null`. */
export function OverloadingGetter(): Mixed<new () => object, Overloaded>;
export function OverloadingGetter<Base extends Class>(Base: Base): Mixed<Base, Overloaded>;
export function OverloadingGetter(Base?: Class): Class {
  return withPropertyTrait('OverloadingGetter', Base);
}

/** Unknown properties are written to the protected `_data`. */
export function OverloadingSetter(): Mixed<new () => object, Overloaded>;
export function OverloadingSetter<Base extends Class>(Base: Base): Mixed<Base, Overloaded>;
export function OverloadingSetter(Base?: Class): Class {
  return withPropertyTrait('OverloadingSetter', Base);
}
