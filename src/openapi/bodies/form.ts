import type { Body } from '../../message/body.js';
import { isJsonType, parseContentType } from '../../message/content-type.js';
import { nestForm } from '../../message/form.js';
import { setOwn } from '../../message/records.js';
import { clip, Finding, type Subject } from '../errors/finding.js';
import { entriesOf, isObject, type JsonObject } from '../json.js';
import { remember } from '../lazy.js';
import { type Decode, Fields, stemOf, verbatim } from '../parameters/fields.js';
import { checkHeaders, headersOf } from '../parameters/headers.js';
import type { TextParameter } from '../parameters/parameter.js';
import type { Shape, Shapes } from '../parameters/shape.js';
import { fieldStyle, Malformed, type Serialization, serializationOf } from '../parameters/styles.js';
import type { Variant, Written } from '../parameters/variant.js';
import { fail } from '../schema/fault.js';
import { type FormField, PartField } from './form-field.js';
import { MediaRanges } from './media-ranges.js';

/** What `encoding` says about one property. */
interface Encoding {
  /** Undefined unless it names a style, which then takes the place of a media type. */
  readonly serialization: Serialization | undefined;
  readonly mediaTypes: MediaRanges<true> | undefined;
  readonly isJson: boolean;
  readonly headers: readonly TextParameter[];
}

export interface FormContent {
  readonly fields: readonly FormField[];
  readonly decode: Decode;
  readonly body: Body;
  readonly isMultipart: boolean;
  /** Whether a native parser has taken the files out. */
  readonly lacksFiles?: boolean;
}

/** Reads a URL-encoded or multipart form as the object that its schema describes. */
export class Form {
  readonly #encodings = new Map<string, Encoding>();
  /** OpenAPI 3.1 extended styles to multipart forms. */
  readonly #stylesOnlyUrlEncoded: boolean;

  constructor(
    private readonly shape: Shape,
    encoding: unknown,
    private readonly subject: Subject,
    shapes: Shapes,
  ) {
    const { references, dialect } = shapes.compiler.graph;
    this.#stylesOnlyUrlEncoded = dialect === '3.0';
    for (const [name, node] of entriesOf(references.object(encoding))) {
      this.#encodings.set(name, encodingOf(name, references.object(node), shapes));
    }
  }

  /** The object, or a `Finding`. */
  read(content: FormContent): unknown {
    for (const field of content.fields) {
      const finding = this.#checkEncoding(field);
      if (finding !== undefined) return finding;
    }
    const value = this.shape.choose((variant) => this.#readAs(variant, content), content);
    if (value instanceof MalformedField) return new Finding(this.subject, fail('style', value.message, value.field));

    const excused = this.#uncheckable(content);
    const checked = Object.fromEntries(
      entriesOf(value).filter(([name]) => content.lacksFiles || !excused.includes(name)),
    );
    const faults = this.shape.judge(checked, excused.length > 0 ? excused : undefined);
    return faults === undefined ? value : new Finding(this.subject, faults, value);
  }

  #checkEncoding(field: FormField): Finding | undefined {
    const name = this.#encodings.has(field.name) ? field.name : stemOf(field.name);
    const encoding = this.#encodings.get(name);
    field.expectsJson = encoding?.isJson === true && name === field.name;
    if (encoding !== undefined && field instanceof PartField) {
      const { mediaTypes, headers } = encoding;
      // A browser cannot give a plain field a type, so only one that is stated can be wrong.
      if (mediaTypes && field.contentType && !mediaTypes.find(field.contentType)) {
        const rule = `must have the media type ${mediaTypes.keys.join()}, not ${clip(field.contentType.type)}`;
        return new Finding(this.subject, fail('contentType', rule, name));
      }
      const [finding] = checkHeaders(headers, field);
      if (finding !== undefined) return finding;
    }
    return field.isBrokenJson ? new Finding(this.subject, fail('contentType', 'must be JSON', name)) : undefined;
  }

  #readAs(variant: Variant, content: FormContent): unknown {
    const object = {};
    const ignoresStyles = this.#stylesOnlyUrlEncoded && content.isMultipart;
    const left = new Set(content.fields);
    const given = new Set(content.fields.flatMap(({ name }) => [name, stemOf(name)]));
    for (const name of variant.names) {
      const stated = ignoresStyles ? undefined : this.#encodings.get(name)?.serialization;
      const serialization = stated ?? defaultSerialization(name, variant, given);
      // Repeated fields and brackets need no style to be understood.
      if (!serialization || serialization.style === 'deepObject' || (serialization.explode && given.has(name)))
        continue;
      const value = readStyled(serialization, variant, left, content.decode);
      if (value instanceof Malformed) return new MalformedField(name, value.message);
      if (value !== undefined) setOwn(object, name, value);
    }
    for (const [name, written] of nest([...left], variant, content.body)) {
      if (Object.hasOwn(object, name)) return new MalformedField(name, 'must be given only once');
      setOwn(object, name, variant.property(name).read(written));
    }
    return object;
  }

  /** The properties that cannot be held to their schemas: objects in a format such as XML, and files that are gone. */
  #uncheckable({ fields, lacksFiles }: FormContent): string[] {
    const opaque = new Set(
      fields.filter((field) => field instanceof PartField && field.isOpaque).map(({ name }) => name),
    );
    if (opaque.size === 0 && !lacksFiles) return [];
    return this.shape.variants.flatMap((variant) =>
      [...variant.names].filter((name) => {
        const kinds = variant
          .property(name)
          .variants.flatMap((kind) => (kind.type === 'array' ? kind.item(0).variants : kind));
        if (lacksFiles) return kinds.some(({ isBinary, type }) => isBinary || type === undefined);
        // Only where the document asks for that format: a client cannot opt out by naming one.
        return (
          opaque.has(name) && this.#encodings.get(name)?.mediaTypes && kinds.every(({ type }) => type === 'object')
        );
      }),
    );
  }
}

class MalformedField extends Malformed {
  constructor(
    readonly field: string,
    rule: string,
  ) {
    super(rule);
  }
}

function encodingOf(name: string, { style, explode, contentType, headers }: JsonObject, shapes: Shapes): Encoding {
  const isStyled = style != null || explode != null;
  const mediaTypes = typeof contentType === 'string' ? contentType : undefined;
  return {
    serialization: isStyled ? serializationOf(name, style, explode, 'form') : undefined,
    mediaTypes: mediaTypes === undefined ? undefined : new MediaRanges([[mediaTypes, true]]),
    isJson: !isStyled && mediaTypes !== undefined && isJsonType(parseContentType(mediaTypes).type),
    headers: headersOf(headers, (header) => `header "${header}" of the part "${name}"`, shapes),
  };
}

/** Without an `encoding`, clients write an object as JSON, with brackets, or, as OpenAPI 3.0 has it, exploded. */
function defaultSerialization(name: string, form: Variant, given: ReadonlySet<string>): Serialization | undefined {
  if (given.has(name)) return undefined;
  const isSpread = form
    .property(name)
    .variants.some(({ names }) => [...names].some((key) => given.has(key) && !form.names.has(key)));
  return isSpread ? { name, style: 'form', explode: true } : undefined;
}

/** Reads one property by its style, and removes the fields that it is made of from `left`. */
function readStyled(serialization: Serialization, form: Variant, left: Set<FormField>, decode: Decode): unknown {
  const { name, explode } = serialization;
  const shape = form.property(name);
  const isTaken = (key: string): boolean => key !== name && form.names.has(key);
  const objects = shape.variants.filter(({ type }) => type === 'object');

  const fields = new Fields(decode);
  for (const field of left) {
    const belongs =
      field.name === name ||
      (explode && !isTaken(stemOf(field.name)) && objects.some((object) => object.wants(field.name)));
    if (!belongs) continue;
    fields.add(field.name, field.encoded);
    left.delete(field);
  }
  const unpack = fieldStyle(serialization, isTaken);
  return shape.choose((variant) => {
    const written = unpack(fields, variant);
    return written === undefined || written instanceof Malformed ? written : variant.read(written);
  }, fields);
}

/** Groups fields by repeated names and by brackets, except for brackets that are part of a property's own name. */
function nest(fields: readonly FormField[], form: Variant, body: Body): [string, Written][] {
  const named = new Map<string, FormField[]>();
  const pairs: [string, string][] = [];
  for (const [index, field] of fields.entries()) {
    if (field.name.endsWith(']') && form.names.has(field.name)) remember(named, field.name, () => []).push(field);
    else pairs.push([field.name, String(index)]);
  }
  const withFields = (node: unknown): Written => {
    if (Array.isArray(node)) return node.map(withFields);
    if (!isObject(node)) return fields[Number(node)] as FormField;
    return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, withFields(child)]));
  };
  return [
    ...Object.entries(withFields(nestForm(body, { pairs, decode: verbatim }))),
    ...[...named].map(([name, list]): [string, Written] => [name, list.length > 1 ? list : (list[0] as FormField)]),
  ];
}
