import { decodeComponent, forEachPair, percentDecode } from '../../message/url-encoded.js';

export type Decode = (text: string) => string;

export const verbatim: Decode = (text) => text;

/** Named values of a query, a form or a `Cookie` header. Values stay encoded, as `%2C` is data where `,` separates. */
export class Fields {
  /** By decoded name. */
  readonly values = new Map<string, string[]>();
  /** Whether any name has a bracket, as `a[b]` has. */
  hasBrackets = false;

  constructor(readonly decode: Decode) {}

  static ofQuery(query: string): Fields {
    const fields = new Fields(decodeComponent);
    forEachPair(query, (name, value) => fields.add(decodeComponent(name), value));
    return fields;
  }

  static ofCookies(header: string): Fields {
    const fields = new Fields(percentDecode);
    for (const pair of header.split(';')) {
      const equals = pair.indexOf('=');
      const value = pair.slice(equals + 1).trim();
      if (equals !== -1) fields.add(pair.slice(0, equals).trim(), /^".*"$/.test(value) ? value.slice(1, -1) : value);
    }
    return fields;
  }

  /** A copy with other values under one name. */
  with(name: string, values: readonly string[]): Fields {
    const copy = new Fields(this.decode);
    for (const [key, texts] of this.values) for (const text of key === name ? values : texts) copy.add(key, text);
    return copy;
  }

  add(name: string, value: string): void {
    const values = this.values.get(name);
    if (values !== undefined) values.push(value);
    else this.values.set(name, [value]);
    this.hasBrackets ||= name.includes('[');
  }
}

/** `a` for `a[b][c]`, and for `a`. */
export function stemOf(name: string): string {
  const open = name.indexOf('[');
  return open > 0 && name.endsWith(']') ? name.slice(0, open) : name;
}
