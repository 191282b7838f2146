import { kindOf } from '../../message/records.js';
import { componentRef, type References } from '../document/references.js';
import type { Resource } from '../document/resources.js';
import { entriesOf, isEmptyList, isObject, itemsOf, type JsonObject, own } from '../json.js';
import { remember } from '../lazy.js';
import { FORMS, isSchema, problemOfKeyword, type Schema, type TypeName } from './keywords.js';

export type Dialect = '3.0' | '3.1';

/** The schemas of one document, checked, and how they refer to each other. */
export class SchemaGraph {
  /** Objects that are met more than once: through references, YAML aliases, or a cycle in a document built in code. */
  readonly shared = new Set<JsonObject>();
  /** For each `$dynamicRef`, where it leads unless an outer resource has the anchor too. */
  readonly dynamicTargets = new Map<JsonObject, unknown>();
  /** For each discriminator's schema, the schemas that its mapping or inheritance gives a name. */
  readonly namedChoices = new Map<JsonObject, Map<string, Schema>>();
  readonly #homes = new Map<JsonObject, Resource>();
  #heirs: Map<unknown, [string, JsonObject][]> | undefined;

  constructor(
    readonly references: References,
    readonly dialect: Dialect,
  ) {}

  /** Takes in the schema under a key, if there is one. Its references are followed by `references.settle()`. */
  add(holder: object, key: string, resource: Resource): void {
    const schema = (holder as JsonObject)[key];
    if (schema !== undefined && schema !== null) this.#visit(schema, resource, holder, key);
  }

  homeOf(schema: JsonObject): Resource | undefined {
    return this.#homes.get(schema);
  }

  /** In OpenAPI 3.0, whatever stands beside a `$ref` is ignored. */
  isBareRef(schema: JsonObject): boolean {
    return typeof schema.$ref === 'string' && (this.dialect === '3.0' || Object.keys(schema).length === 1);
  }

  /** The types that a schema itself allows; undefined if it does not say. */
  typesOf(schema: JsonObject): TypeName[] | undefined {
    if (schema.type === undefined || schema.type === null) return undefined;
    const types = new Set([schema.type].flat().map(String) as TypeName[]);
    if (this.dialect === '3.0' && schema.nullable === true) types.add('null');
    return [...types];
  }

  /** The schemas that apply whenever this one does: those of its `$ref`, `$dynamicRef` and `allOf`. */
  partsOf(schema: JsonObject, anchors: ReadonlyMap<string, JsonObject> | undefined): unknown[] {
    let dynamic = this.dynamicTargets.get(schema);
    const anchor = own(dynamic, '$dynamicAnchor');
    if (typeof anchor === 'string' && String(schema.$dynamicRef).endsWith(`#${anchor}`)) {
      dynamic = anchors?.get(anchor) ?? dynamic;
    }
    const written = this.isBareRef(schema) ? [] : itemsOf(schema.allOf);
    return [this.references.target(schema), dynamic, ...written].filter((part) => part !== undefined);
  }

  /** A schema and all that apply with it through `$ref`, `allOf` and any of the `further` keywords. */
  conjuncts(start: unknown, further: readonly string[] = []): JsonObject[] {
    const found = new Set<JsonObject>();
    const visit = (schema: unknown): void => {
      if (!isObject(schema) || found.has(schema)) return;
      found.add(schema);
      visit(this.references.target(schema));
      if (this.isBareRef(schema)) return;
      for (const keyword of ['allOf', ...further]) [schema[keyword]].flat().forEach(visit);
    };
    visit(start);
    return [...found].filter((schema) => !this.isBareRef(schema));
  }

  #visit(schema: unknown, outer: Resource, holder: object, key: string): void {
    const { resources } = this.references;
    if (typeof schema === 'boolean' || isEmptyList(schema)) return;
    if (!isObject(schema)) throw resources.fault(holder, key, `expected a schema, but found ${kindOf(schema)}`);
    if (this.#homes.has(schema)) {
      this.shared.add(schema);
      return;
    }
    const resource = resources.enter(schema, outer);
    this.#homes.set(schema, resource);

    if (schema.$ref !== undefined) {
      if (typeof schema.$ref !== 'string') {
        throw resources.fault(
          schema,
          '$ref',
          '$ref must be a string; in YAML, put quotes around one that starts with #',
        );
      }
      this.references.followRef(schema, resource, (target, home) => this.#visit(target, home, schema, '$ref'));
      if (this.dialect === '3.0') return;
    }
    if (typeof schema.$dynamicRef === 'string') this.#followDynamicRef(schema, schema.$dynamicRef, resource);
    if (isObject(schema.discriminator)) this.#followDiscriminator(schema, schema.discriminator, resource);
    for (const keyword in schema) this.#visitKeyword(schema, keyword, resource);
  }

  #visitKeyword(schema: JsonObject, keyword: string, resource: Resource): void {
    const form = FORMS.get(keyword);
    const value = schema[keyword];
    if (form === undefined || value === undefined || value === null) return;
    const problem = problemOfKeyword(keyword, form, value);
    if (problem !== undefined) throw this.references.resources.fault(schema, keyword, problem);

    if (form === 'schema' || (form === 'schema or schemas' && !Array.isArray(value))) {
      this.add(schema, keyword, resource);
    } else if (form.endsWith('schemas')) {
      for (const key of Object.keys(value)) {
        if (keyword !== 'dependencies' || !Array.isArray(own(value, key))) this.add(value, key, resource);
      }
    }
  }

  #followDynamicRef(holder: JsonObject, text: string, from: Resource): void {
    const key = '$dynamicRef';
    const arrive = (target: unknown, home: Resource): void => {
      this.dynamicTargets.set(holder, target);
      this.#visit(target, home, holder, key);
      for (const resource of this.references.resources.indexed()) {
        for (const anchored of resource.dynamicAnchors.values()) this.#visit(anchored, resource, holder, key);
      }
    };
    this.references.follow({ text, holder, key, from, arrive });
  }

  #followDiscriminator(schema: JsonObject, { mapping }: JsonObject, resource: Resource): void {
    const { main } = this.references.resources;
    const choices = new Map<string, Schema>();
    this.namedChoices.set(schema, choices);
    const choose = (name: string, target: unknown, home: Resource): void => {
      if (!isSchema(target)) return;
      choices.set(name, target);
      this.#visit(target, home, schema, 'discriminator');
    };

    if (schema.oneOf === undefined && schema.anyOf === undefined) {
      const family = new Set([schema]);
      for (const parent of family) {
        for (const [name, heir] of this.#heirsOf(parent)) {
          family.add(heir);
          choose(name, heir, main);
        }
      }
    }
    for (const [key, value] of entriesOf(mapping)) {
      const target = String(value);
      const isName = !/[/#]|\.(?:json|ya?ml)$/i.test(target);
      this.references.follow({
        text: isName ? componentRef('schemas', target) : target,
        holder: mapping as JsonObject,
        key,
        from: isName ? main : resource,
        // Published documents map values to schemas that they leave out. Such a value then chooses nothing.
        optional: true,
        arrive: (found, home) => choose(key, found, home),
      });
    }
  }

  /** The components that extend a schema with `allOf`, and their names. */
  #heirsOf(parent: JsonObject): readonly [string, JsonObject][] {
    if (this.#heirs === undefined) {
      const { resources } = this.references;
      this.#heirs = new Map();
      for (const [name, heir] of entriesOf(own(own(resources.main.root, 'components'), 'schemas'))) {
        for (const base of itemsOf(own(heir, 'allOf'))) {
          const text = own(base, '$ref');
          const found = typeof text === 'string' ? resources.resolve(text, resources.main) : undefined;
          if (typeof found === 'object') remember(this.#heirs, found.value, () => []).push([name, heir as JsonObject]);
        }
      }
    }
    return this.#heirs.get(parent) ?? [];
  }
}
