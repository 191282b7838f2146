/** Any class, abstract or not. */
export type Class = abstract new (...args: never) => object;

/** `Base`, with its constructor parameters and static members, whose instances also have `Members`. */
export type Mixed<Base extends Class, Members> = Omit<Base, 'prototype'> &
  (new (
    ...args: ConstructorParameters<Base>
  ) => InstanceType<Base> & Members);

/** @internal */
export type Extendable = new (...args: unknown[]) => object;

/** @internal Checks the argument of a trait, and gives it a type that a class can extend. */
export function baseOf(trait: string, Base: unknown = class {}): Extendable {
  if (typeof Base !== 'function' || !Base.prototype) {
    throw new TypeError(`${trait}(Base) takes a class or nothing. Write "class Foo extends ${trait}()"`);
  }
  return Base as Extendable;
}
