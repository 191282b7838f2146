export { Getter, type Overloaded, OverloadingGetter, OverloadingSetter, Setter } from './accessors.js';
export type { Mixed } from './mixin.js';
export { Singleton, type SingletonClass } from './singleton.js';
export { type AllowedType, TypeChecker, type TypeChecking } from './type-checker.js';
export type { TypeName } from './type-names.js';
