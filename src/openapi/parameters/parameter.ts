import { parseContentType } from '../../message/content-type.js';
import { setOwn } from '../../message/records.js';
import { decodeComponent, percentDecode } from '../../message/url-encoded.js';
import { Finding, type Place, type Subject } from '../errors/finding.js';
import { entriesOf, isObject, type JsonObject } from '../json.js';
import { fail, MISSING } from '../schema/fault.js';
import { type Decode, type Fields, stemOf } from './fields.js';
import { namesJson, parseJsonText } from './json-text.js';
import type { Shape, Shapes } from './shape.js';
import {
  fieldStyle,
  headerStyle,
  isListField,
  Malformed,
  pathStyle,
  type Serialization,
  serializationOf,
  type Unpack,
} from './styles.js';
import type { Variant } from './variant.js';

const ABSENT = fail('required', MISSING);

/** A parameter, or a header of a response or of a part. Each place has its own kind of `Source`. */
export abstract class Parameter<Source> implements Subject {
  readonly in: Place;
  readonly label: string;
  readonly #required: boolean;
  protected readonly shape: Shape;
  readonly #hasDefault: boolean;
  /** Its variant, if it is one plain value in its place's usual style, as most are. No style need take that apart. */
  protected readonly scalar: Variant | undefined;
  /** How `content` is written; undefined for a parameter that has a style. */
  readonly #content: 'json' | 'text' | undefined;

  constructor(
    readonly name: string,
    node: JsonObject,
    place: Place,
    label: string,
    shapes: Shapes,
  ) {
    const { references } = shapes.compiler.graph;
    const [mediaType, media] = entriesOf(references.object(node.content))[0] ?? [];
    this.in = place;
    this.label = label;
    this.#required = node.required === true;
    this.shape = shapes.unstripped.of(node.schema ?? references.object(media).schema);
    this.#hasDefault = this.shape.defaultValue() !== undefined;
    this.#content = mediaType === undefined ? undefined : namesJson(parseContentType(mediaType).type) ? 'json' : 'text';
    const [variant, other] = this.shape.variants;
    const isPlain = mediaType === undefined && [undefined, 'simple', 'form'].includes(node.style as string | undefined);
    this.scalar = isPlain && !other && variant?.type !== 'array' && variant?.type !== 'object' ? variant : undefined;
  }

  /** The same as `read`, for the decoded text of a scalar. */
  protected readScalar(variant: Variant, text: string): unknown {
    const value = variant.scalar(text);
    const faults = this.shape.judge(value);
    return faults === undefined ? value : new Finding(this, faults, value);
  }

  /** The typed value, or undefined if it is absent, or a `Finding`. */
  read(source: Source | undefined): unknown {
    const value = source === undefined ? undefined : this.#decode(source);
    if (value === undefined) {
      if (this.#required) return new Finding(this, ABSENT);
      return this.#hasDefault ? this.shape.defaultValue() : undefined;
    }
    if (value instanceof Malformed) return new Finding(this, fail(this.#content ? 'content' : 'style', value.message));
    if (value instanceof Finding) return value;
    const faults = this.#content === 'json' ? undefined : this.shape.judge(value);
    if (faults !== undefined) return new Finding(this, faults, value);
    return isObject(value) ? this.shape.withDefaults(value) : value;
  }

  protected abstract readonly unpack: Unpack<Source>;

  /** The parameter's whole text, decoded. */
  protected abstract textOf(source: Source): string | Malformed | undefined;

  #decode(source: Source): unknown {
    if (this.#content === undefined) return this.shape.choose(this.#readAs, source);
    const text = this.textOf(source);
    if (typeof text !== 'string') return text;
    if (this.#content === 'text') return this.shape.read(text);
    const value = parseJsonText(text);
    return value instanceof Malformed ? value : this.shape.readJson(value, text, this, false);
  }

  readonly #readAs = (variant: Variant, source: Source): unknown => {
    const written = this.unpack(source, variant);
    return written === undefined || written instanceof Malformed ? written : variant.read(written);
  };
}

/** A path parameter, a header or a whole query: the source is its own text. */
export class TextParameter extends Parameter<string> {
  protected readonly unpack: Unpack<string>;
  readonly #decode: Decode;

  constructor(name: string, node: JsonObject, place: 'path' | 'header' | 'query', label: string, shapes: Shapes) {
    super(name, node, place, label, shapes);
    this.unpack = (place === 'header' ? headerStyle : pathStyle)(serializationOf(name, node, 'simple'));
    this.#decode = place === 'header' ? (text): string => text.trim() : percentDecode;
  }

  override read(text: string | undefined): unknown {
    return this.scalar && text !== undefined ? this.readScalar(this.scalar, this.#decode(text)) : super.read(text);
  }

  protected textOf(text: string): string {
    return this.#decode(text);
  }
}

/** A query parameter or a cookie: the source is all of them, as one parameter may be spread over several. */
export class FieldParameter extends Parameter<Fields> {
  protected readonly unpack: Unpack<Fields>;
  readonly #emptyIsAbsent: boolean;
  /** Undefined for a parameter with `content`. */
  readonly #serialization: Serialization | undefined;
  /** The style `cookie` of OpenAPI 3.2 has no percent-encoding. */
  readonly #isVerbatim: boolean;

  constructor(
    name: string,
    node: JsonObject,
    place: 'query' | 'cookie',
    private readonly isTaken: (name: string) => boolean,
    shapes: Shapes,
  ) {
    super(name, node, place, `${place === 'query' ? 'query parameter' : 'cookie'} "${name}"`, shapes);
    const serialization = serializationOf(name, node, 'form');
    const unpack = fieldStyle(serialization, isTaken);
    this.#serialization = entriesOf(node.content).length > 0 ? undefined : serialization;
    this.#isVerbatim = node.style === 'cookie';
    this.unpack = place === 'query' ? unpack : firstCookieOnly(name, unpack);
    this.#emptyIsAbsent = node.allowEmptyValue === true && node.required !== true;
  }

  override read(fields: Fields | undefined): unknown {
    const values = fields?.values.get(this.name);
    const isUnused = this.#emptyIsAbsent && values?.join() === '';
    if (this.scalar && values?.length === 1 && fields?.hasBrackets === false && !isUnused) {
      return this.readScalar(this.scalar, fields.decode(values[0] as string));
    }
    return super.read(isUnused ? undefined : this.#isVerbatim ? fields?.undecoded() : fields);
  }

  /** Whether it is one plain value, under its own name. */
  get isSingle(): boolean {
    return this.scalar !== undefined;
  }

  /** `read` for such a parameter, given the text that a query without brackets has under its name. */
  readSingle(text: string | undefined): unknown {
    const isAbsent = text === undefined || (text === '' && this.#emptyIsAbsent);
    return isAbsent ? super.read(undefined) : this.readScalar(this.scalar as Variant, decodeComponent(text));
  }

  /** The names that it is written under, as far as the document spells them out. */
  get names(): string[] {
    return [this.name, ...this.#spread.flatMap(({ names }) => [...names])];
  }

  /** Whether a field is read as a part of this parameter. */
  claims(key: string): boolean {
    if (key === this.name) return true;
    if (this.#serialization === undefined || this.isTaken(key)) return false;
    if (this.#serialization.style === 'deepObject') return key.startsWith(`${this.name}[`);
    const isLooseList = this.shape.variants.some(({ type, isLoose }) => isLoose && type === 'array');
    if (isLooseList && isListField(key, this.name)) return true;
    return !this.isTaken(stemOf(key)) && this.#spread.some((variant) => variant.wants(key));
  }

  /** The objects that it may be whose properties are fields of their own. */
  get #spread(): Variant[] {
    const isSpread = this.#serialization?.explode && this.#serialization.style !== 'deepObject';
    return isSpread ? this.shape.variants.filter(({ type }) => type === 'object') : [];
  }

  protected textOf({ values, decode }: Fields): string | Malformed | undefined {
    const [text, second] = values.get(this.name) ?? [];
    if (second !== undefined && this.in === 'query') return new Malformed('must be given only once');
    return text === undefined ? undefined : decode(text);
  }
}

/** Browsers send two cookies of one name if their paths differ, the more specific first (RFC 6265, section 5.4). */
function firstCookieOnly(name: string, unpack: Unpack<Fields>): Unpack<Fields> {
  return (fields, variant) => {
    const values = fields.values.get(name);
    if (values === undefined || values.length === 1 || variant.type === 'array') return unpack(fields, variant);
    return unpack(fields.with(name, values.slice(0, 1)), variant);
  };
}

/** The values of parameters by name. What is wrong with any is added to `findings`. */
export function readAll<P extends { readonly name: string }, Source>(
  parameters: readonly P[],
  read: (parameter: P, source: Source) => unknown,
  source: Source,
  findings: Finding[],
): Record<string, unknown> {
  const values = {};
  for (const parameter of parameters) {
    const value = read(parameter, source);
    if (value instanceof Finding) findings.push(value);
    else if (value !== undefined) setOwn(values, parameter.name, value);
  }
  return values;
}
