import type { LoadedDocument } from './document/load.js';
import { componentRef } from './document/references.js';
import type { JsonObject } from './json.js';
import { Operations } from './routing/operations.js';
import type { FormatsContainer } from './schema/formats-container.js';
import { SchemaCompiler } from './schema/schema-compiler.js';

/** A document, ready to validate by. The validators of one builder share it. */
export class Contract {
  readonly root: JsonObject;
  readonly operations: Operations;
  readonly #compiler: SchemaCompiler;

  constructor({ root, graph }: LoadedDocument, formats: FormatsContainer) {
    this.root = root;
    this.#compiler = new SchemaCompiler(graph, formats);
    this.operations = new Operations(root, this.#compiler);
  }

  hasSecurityScheme(name: string): boolean {
    const { resources } = this.#compiler.graph.references;
    return resources.resolve(componentRef('securitySchemes', name), resources.main) !== undefined;
  }

  compileAll(): void {
    for (const operation of this.operations) operation.prepare();
    this.#compiler.compileAll();
  }
}
