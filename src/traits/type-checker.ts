import { inspect } from 'node:util';
import { baseOf, type Class, type Mixed } from './mixin.js';
import { TYPE_TESTS, type TypeName } from './type-names.js';

/** The name of a type, or a class (whose constructor may be private). */
export type AllowedType = TypeName | { readonly prototype: object; [Symbol.hasInstance](value: unknown): boolean };

/** What `TypeChecker` adds to a class. */
export interface TypeChecking {
  /** Replaces the list. An empty one allows all. */
  setAllowedTypes(types?: Iterable<AllowedType>): this;
  /** A copy of the list. */
  getAllowedTypes(): AllowedType[];
  /** Whether the list has this type, a synonym of it, or a class that it extends. */
  isAllowedType(type: AllowedType): boolean;
  /** Whether the value is of one of the listed types. */
  hasAllowedType(value: unknown): boolean;
}

/** Not a `#private` field, which would not exist yet if the constructor of `Base` set the list. */
const lists = new WeakMap<object, readonly AllowedType[]>();

/** Gives each instance a list of allowed types to check values against. */
export function TypeChecker(): Mixed<new () => object, TypeChecking>;
export function TypeChecker<Base extends Class>(Base: Base): Mixed<Base, TypeChecking>;
export function TypeChecker(Base?: Class): Class {
  class WithTypeChecker extends baseOf('TypeChecker', Base) implements TypeChecking {
    setAllowedTypes(types: Iterable<AllowedType> = []): this {
      if (!TYPE_TESTS.iterable(types)) throw new TypeError(`setAllowedTypes() takes a list, not ${inspect(types)}`);
      const list = [...types];
      for (const type of list) {
        if (isClass(type) || isTypeName(type)) continue;
        const names = Object.keys(TYPE_TESTS).join(', ');
        throw new TypeError(`${inspect(type)} is not a type: expected a class or one of ${names}`);
      }
      lists.set(this, list);
      return this;
    }

    getAllowedTypes(): AllowedType[] {
      return [...(lists.get(this) ?? [])];
    }

    isAllowedType(type: AllowedType): boolean {
      return allows(this, (allowed) =>
        typeof allowed === 'string'
          ? isTypeName(type) && TYPE_TESTS[type] === TYPE_TESTS[allowed]
          : type === allowed || (isClass(type) && type.prototype instanceof allowed),
      );
    }

    hasAllowedType(value: unknown): boolean {
      return allows(this, (type) => (typeof type === 'string' ? TYPE_TESTS[type](value) : value instanceof type));
    }
  }
  return WithTypeChecker;
}

function allows(checker: object, matches: (type: AllowedType) => boolean): boolean {
  const list = lists.get(checker);
  return !list?.length || list.some(matches);
}

function isTypeName(type: unknown): type is TypeName {
  return typeof type === 'string' && Object.hasOwn(TYPE_TESTS, type);
}

function isClass(type: unknown): type is Class {
  return typeof type === 'function' && type.prototype !== undefined;
}
