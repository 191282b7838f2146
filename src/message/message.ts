import { Body, type BodyInit, type BodyRole } from './body.js';
import { type ContentType, parseContentType } from './content-type.js';
import { shareClass } from './copies.js';
import { decodeText, decompress } from './decode.js';
import { type HeaderFields, type HeaderRecord, type HeaderValue, keyOf, lineOf } from './header-fields.js';
import { parseJson } from './json.js';
import { labelledForText } from './text-charset.js';

/** Passed to a constructor, it gives an instance whose fields the caller fills in. */
export const BLANK = Symbol('blank') as never;

/** What requests and responses share. Every `with…` gives a new message and leaves this one as it was. */
export abstract class Message {
  static {
    shareClass(Message, 'Message');
  }

  /** @internal */
  declare fields: HeaderFields;
  /** @internal */
  declare content: Body;
  /** @internal */
  declare version: string;

  /** `'1.1'`, `'2.0'` and so on. */
  get protocolVersion(): string {
    return this.version;
  }

  /** Lower-case name → values: a frozen record without a prototype. */
  get headers(): HeaderRecord {
    return this.fields.toRecord();
  }

  get body(): Body {
    return this.content;
  }

  /** The header's values, or `[]`. */
  getHeader(name: string): string[] {
    const value = this.fields.get(keyOf(name));
    return value === undefined ? [] : typeof value === 'string' ? [value] : [...value];
  }

  /** The header's values joined by commas (`Cookie`'s by semicolons), or `''`. */
  getHeaderLine(name: string): string {
    return lineOf(this.fields, keyOf(name));
  }

  hasHeader(name: string): boolean {
    return this.fields.get(keyOf(name)) !== undefined;
  }

  /** @throws TypeError if the name or the value could split the header. */
  withHeader(name: string, value: HeaderValue): this {
    return this.withFields(this.fields.set(name, value));
  }

  withAddedHeader(name: string, value: HeaderValue): this {
    return this.withFields(this.fields.add(name, value));
  }

  withoutHeader(name: string): this {
    return this.withFields(this.fields.remove(name));
  }

  /**
   * Also drops `Content-Length`, `Content-Encoding`, `ETag` and `Trailer`, which described the old body. A string is
   * UTF-8, and a charset in `Content-Type` that would misread it is corrected.
   */
  withBody(body: BodyInit): this {
    let fields = typeof body === 'string' ? labelledForText(this.fields, body) : this.fields;
    if (fields.get('trailer') !== undefined) fields = fields.remove('trailer');
    const copy = this.withFields(fields.remove('content-length').remove('content-encoding').remove('etag'));
    copy.content = Body.of(body, this.role, this.content.limit);
    return copy;
  }

  /** The body as text, with its `Content-Encoding` undone, read in its charset, and without a byte-order mark. */
  async text(): Promise<string> {
    return decodeText(this.content, await this.decoded(), this.contentType.parameters.charset, false);
  }

  /** The body parsed as JSON, anew on each call. */
  json<T = unknown>(): Promise<T> {
    return this.decoded().then((bytes) => this.parseAsJson(bytes) as T);
  }

  /** @internal */
  get contentType(): ContentType {
    return parseContentType(lineOf(this.fields, 'content-type'));
  }

  /** @internal The body with its `Content-Encoding` undone. The bytes must not be changed. */
  decoded(): Promise<Buffer> {
    const encoding = lineOf(this.fields, 'content-encoding');
    return encoding === '' ? this.content.read() : decompress(this.content, encoding);
  }

  /** @internal Parses what `decoded()` gave. */
  parseAsJson(bytes: Buffer): unknown {
    return parseJson(this.content, decodeText(this.content, bytes, this.contentType.parameters.charset, true));
  }

  /** @internal */
  withFields(fields: HeaderFields): this {
    const copy = this.copy();
    copy.fields = fields;
    return copy;
  }

  /** @internal */
  protected abstract get role(): BodyRole;

  /** @internal The library's own classes copy field by field, which is faster; this serves users' subclasses. */
  protected copy(): this {
    return Object.assign(Object.create(Object.getPrototypeOf(this)), this);
  }
}
