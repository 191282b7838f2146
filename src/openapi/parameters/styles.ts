import { nestForm } from '../../message/form.js';
import { HttpError } from '../../message/http-error.js';
import { setOwn } from '../../message/records.js';
import { percentDecode } from '../../message/url-encoded.js';
import { type Decode, type Fields, stemOf, verbatim } from './fields.js';
import type { Variant, Written } from './variant.js';

/** Text that its style cannot have written. The message ends a sentence about the parameter. */
export class Malformed extends HttpError {
  constructor(rule: string) {
    super(400, rule);
  }
}

/** Takes a value apart by the style table of OpenAPI. Undefined if it is absent. */
export type Unpack<Source> = (source: Source, variant: Variant) => Written | Malformed | undefined;

export interface Serialization {
  readonly name: string;
  readonly style: string;
  readonly explode: boolean;
}

export function serializationOf(name: string, style: unknown, explode: unknown, defaultStyle: string): Serialization {
  const chosen = typeof style === 'string' ? style : defaultStyle;
  return { name, style: chosen, explode: typeof explode === 'boolean' ? explode : chosen === 'form' };
}

/** Headers are not percent-encoded, and may have spaces around their commas. */
export function headerStyle({ explode }: Serialization): Unpack<string> {
  const trim: Decode = (text) => text.trim();
  return (text, variant) => split(text, variant, ',', explode, trim);
}

export function pathStyle({ name, style, explode }: Serialization): Unpack<string> {
  if (style !== 'label' && style !== 'matrix')
    return (text, variant) => split(text, variant, ',', explode, percentDecode);
  if (style === 'label') {
    return (text, variant) =>
      text.startsWith('.')
        ? split(text.slice(1), variant, explode ? '.' : ',', explode, percentDecode)
        : new Malformed('must start with a dot');
  }
  return (text, variant) => {
    if (!text.startsWith(';')) return new Malformed('must start with a semicolon');
    if (explode && variant.type === 'object') return toObject(text.slice(1).split(';').flatMap(toPair), percentDecode);
    const pairs = text.slice(1).split(';').map(toPair);
    if (pairs.some(([key]) => percentDecode(key) !== name)) return new Malformed(`must have the form ;${name}=value`);
    const values = pairs.map(([, value]) => value);
    return fromValues(values, variant, explode, ',', percentDecode);
  };
}

// A space or a pipe has to be escaped in a URL, so there the escape separates too.
const SEPARATORS: Readonly<Record<string, RegExp>> = { spaceDelimited: /%20|[+ ]/, pipeDelimited: /%7c|\|/i };

/** For queries, cookies and forms. `isTaken` tells the names that belong to other parameters. */
export function fieldStyle(
  { name, style, explode }: Serialization,
  isTaken: (name: string) => boolean,
): Unpack<Fields> {
  const separator = SEPARATORS[style] ?? ',';
  return (fields, variant) => {
    const values = fields.values.get(name);
    if (fields.hasBrackets) {
      const bracketedAs = (stem: string): [string, string[]][] =>
        [...fields.values].filter(([key]) => isBracketed(key, stem) && !isTaken(key) && !variant.names.has(key));
      const bracketed = bracketedAs(name);
      // Express 4 would hand the route a value under one of these names that nothing had checked.
      const isSpread = explode && style !== 'deepObject' && variant.type === 'object';
      if (isSpread && [...variant.names].some((stem) => !isTaken(stem) && bracketedAs(stem).length > 0)) {
        return new Malformed('must be written without brackets');
      }
      if (bracketed.length > 0) {
        if (style !== 'deepObject') return new Malformed('must be written without brackets');
        if (bracketed.some(([key]) => !key.startsWith(name))) {
          return new Malformed(`must have the form ${name}[property]=value`);
        }
        return values
          ? new Malformed('must not be given both with and without brackets')
          : nest(name, bracketed, fields);
      }
    }
    if (variant.type === 'object') {
      if (style === 'deepObject') return values && new Malformed(`must have the form ${name}[property]=value`);
      if (explode) return gather(fields, (key) => !isTaken(key) && !isTaken(stemOf(key)) && variant.wants(key));
    }
    return values && fromValues(values, variant, explode || style === 'deepObject', separator, fields.decode);
  };
}

/** Whether qs, the query parser of Express 4, puts a field under a name that is not the field's own. */
function isBracketed(key: string, name: string): boolean {
  return key.startsWith(`${name}[`) || key.startsWith(`[${name}]`);
}

function fromValues(
  values: readonly string[],
  variant: Variant,
  explode: boolean,
  separator: string | RegExp,
  decode: Decode,
): Written | Malformed {
  if (explode && variant.type === 'array') return values.map((value) => decode(value));
  if (values.length === 1) return split(values[0] as string, variant, separator, false, decode);
  if (explode && variant.type === undefined) return values.map((value) => decode(value));
  return new Malformed('must be given only once');
}

/** Splits before it decodes, so that an escaped separator stays in its item. */
function split(
  text: string,
  variant: Variant,
  separator: string | RegExp,
  explode: boolean,
  decode: Decode,
): Written | Malformed {
  if (variant.type !== 'array' && variant.type !== 'object') return decode(text);
  const items = text === '' ? [] : text.split(separator);
  if (variant.type === 'array') return items.map((item) => decode(item));
  if (explode) {
    return items.every((item) => item.includes('='))
      ? toObject(items.flatMap(toPair), decode)
      : new Malformed('must be a list of name=value pairs');
  }
  return items.length % 2 === 0 ? toObject(items, decode) : new Malformed('must be a list of names and values in turn');
}

function toPair(text: string): [name: string, value: string] {
  const equals = text.indexOf('=');
  return equals === -1 ? [text, ''] : [text.slice(0, equals), text.slice(equals + 1)];
}

function toObject(namesAndValues: readonly string[], decode: Decode): Written | Malformed {
  const object = {};
  for (let index = 0; index < namesAndValues.length; index += 2) {
    const name = decode(namesAndValues[index] as string);
    if (Object.hasOwn(object, name)) return new Malformed('must give each property only once');
    setOwn(object, name, decode(namesAndValues[index + 1] as string));
  }
  return object;
}

/** An exploded object, whose properties are fields of their own. */
function gather({ values, decode }: Fields, belongs: (name: string) => boolean): Written | undefined {
  const entries = [...values]
    .filter(([name]) => belongs(name))
    .map(([name, texts]) => [
      name,
      texts.length === 1 ? decode(texts[0] as string) : texts.map((text) => decode(text)),
    ]);
  return entries.length === 0 ? undefined : Object.fromEntries(entries);
}

function nest(
  name: string,
  bracketed: readonly [string, readonly string[]][],
  { decode }: Fields,
): Written | Malformed {
  // The stem is replaced, as the parameter's own name may have brackets in it.
  const pairs = bracketed.flatMap(([key, values]) =>
    values.map((value) => [`_${key.slice(name.length)}`, decode(value)] as const),
  );
  try {
    const { _: value, ...unpaired } = nestForm(
      { failure: (_, rule) => new Malformed(rule) },
      { pairs, decode: verbatim },
    );
    return Object.keys(unpaired).length === 0 ? (value as Written) : new Malformed('has brackets that do not pair up');
  } catch (error) {
    if (error instanceof Malformed) return error;
    throw error;
  }
}
