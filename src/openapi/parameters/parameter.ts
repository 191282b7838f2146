import { isJsonType, parseContentType } from '../../message/content-type.js';
import { isNestedTooDeeply } from '../../message/json.js';
import { percentDecode } from '../../message/url-encoded.js';
import { Finding, type Place, type Subject } from '../errors/finding.js';
import { unsupported } from '../errors/unsupported.js';
import { entriesOf, isObject, type JsonObject } from '../json.js';
import { fail, MISSING } from '../schema/fault.js';
import { type Decode, type Fields, verbatim } from './fields.js';
import type { Shape, Shapes } from './shape.js';
import { fieldStyle, headerStyle, Malformed, pathStyle, serializationOf, type Unpack } from './styles.js';
import type { Variant } from './variant.js';

const ABSENT = fail('required', MISSING);

/** A parameter, or a header of a response or of a part. Each place has its own kind of `Source`. */
export abstract class Parameter<Source> implements Subject {
  readonly in: Place;
  readonly label: string;
  readonly #required: boolean;
  readonly #shape: Shape;
  readonly #hasDefault: boolean;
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
    if (node.style === 'cookie') throw unsupported(references, node, 'style', 'style: cookie');
    const [mediaType, media] = entriesOf(references.object(node.content))[0] ?? [];
    this.in = place;
    this.label = label;
    this.#required = node.required === true;
    this.#shape = shapes.of(node.schema ?? references.object(media).schema);
    this.#hasDefault = this.#shape.defaultValue() !== undefined;
    this.#content =
      mediaType === undefined ? undefined : isJsonType(parseContentType(mediaType).type) ? 'json' : 'text';
  }

  /** The typed value, or undefined if it is absent, or a `Finding`. */
  read(source: Source | undefined): unknown {
    const value = source === undefined ? undefined : this.#decode(source);
    if (value === undefined) {
      if (this.#required) return new Finding(this, ABSENT);
      return this.#hasDefault ? this.#shape.defaultValue() : undefined;
    }
    if (value instanceof Malformed) return new Finding(this, fail(this.#content ? 'content' : 'style', value.message));
    const faults = this.#shape.judge(value);
    if (faults !== undefined) return new Finding(this, faults, value);
    return isObject(value) ? this.#shape.withDefaults(value) : value;
  }

  protected abstract readonly unpack: Unpack<Source>;

  /** The parameter's whole text, decoded. */
  protected abstract textOf(source: Source): string | Malformed | undefined;

  #decode(source: Source): unknown {
    if (this.#content === undefined) return this.#shape.choose(this.#readAs, source);
    const text = this.textOf(source);
    if (typeof text !== 'string') return text;
    return this.#content === 'json' ? parseJsonText(text) : this.#shape.read(text);
  }

  readonly #readAs = (variant: Variant, source: Source): unknown => {
    const written = this.unpack(source, variant);
    return written === undefined || written instanceof Malformed ? written : variant.read(written);
  };
}

/** A path parameter or a header: the source is its own text. */
export class TextParameter extends Parameter<string> {
  protected readonly unpack: Unpack<string>;
  readonly #decode: Decode;

  constructor(name: string, node: JsonObject, place: 'path' | 'header', label: string, shapes: Shapes) {
    super(name, node, place, label, shapes);
    this.unpack = (place === 'path' ? pathStyle : headerStyle)(
      serializationOf(name, node.style, node.explode, 'simple'),
    );
    this.#decode = place === 'path' ? percentDecode : verbatim;
  }

  protected textOf(text: string): string {
    return this.#decode(text);
  }
}

/** A query parameter or a cookie: the source is all of them, as one parameter may be spread over several. */
export class FieldParameter extends Parameter<Fields> {
  protected readonly unpack: Unpack<Fields>;
  readonly #emptyIsAbsent: boolean;

  constructor(
    name: string,
    node: JsonObject,
    place: 'query' | 'cookie',
    isTaken: (name: string) => boolean,
    shapes: Shapes,
  ) {
    super(name, node, place, `${place === 'query' ? 'query parameter' : 'cookie'} "${name}"`, shapes);
    const unpack = fieldStyle(serializationOf(name, node.style, node.explode, 'form'), isTaken);
    this.unpack = place === 'query' ? unpack : firstCookieOnly(name, unpack);
    this.#emptyIsAbsent = node.allowEmptyValue === true && node.required !== true;
  }

  override read(fields: Fields | undefined): unknown {
    const isUnused = this.#emptyIsAbsent && fields?.values.get(this.name)?.join() === '';
    return super.read(isUnused ? undefined : fields);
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

/** The value, or a `Malformed` that does not quote the text. */
export function parseJsonText(text: string): unknown {
  if (isNestedTooDeeply(text)) return new Malformed('is JSON that is nested too deeply');
  try {
    return JSON.parse(text);
  } catch {
    return new Malformed('must be JSON');
  }
}
