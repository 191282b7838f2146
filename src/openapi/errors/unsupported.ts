import type { References } from '../document/references.js';
import type { InvalidDocument } from './invalid-document.js';

/** For a feature that would otherwise go unchecked without a sign. Only the operations that use it fail. */
export function unsupported(references: References, node: object, key: string, feature = key): InvalidDocument {
  return references.resources.fault(node, key, `the OpenAPI 3.2 feature "${feature}" is not supported`);
}
