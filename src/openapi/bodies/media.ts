import { isJsonType } from '../../message/content-type.js';
import { decodeText } from '../../message/decode.js';
import type { Message } from '../../message/message.js';
import { Finding, type Subject } from '../errors/finding.js';
import { unsupported } from '../errors/unsupported.js';
import { isObject, type JsonObject } from '../json.js';
import type { Shape, Shapes } from '../parameters/shape.js';
import type { Verdict } from '../schema/fault.js';
import { Form } from './form.js';
import { formOfBytes, formOfParsed, MULTIPART, URL_ENCODED } from './form-content.js';

/** How a body is read. An `opaque` one, such as XML for an object or a stream of events, is not. */
export type Syntax = 'json' | 'form' | 'text' | 'binary' | 'opaque';

const EVENT_STREAM = 'text/event-stream';

/** The keywords, besides `type` and `format`, that text can fail. */
const TEXT_KEYWORDS = ['enum', 'const', 'pattern', 'minLength', 'maxLength', 'not', 'if', 'oneOf', 'anyOf'];

/** One entry of a `content` map. */
export class Media {
  readonly #shape: Shape;
  readonly #form: Form;
  readonly #isBinary: boolean;
  /** Whether only objects and arrays meet the schema. */
  readonly #isStructured: boolean;
  /** Whether the schema leaves room for bytes. */
  readonly #isUntyped: boolean;
  /** Whether the schema could refuse text or bytes. */
  readonly #constrainsText: boolean;

  constructor(
    key: string,
    node: JsonObject,
    private readonly subject: Subject,
    shapes: Shapes,
  ) {
    for (const feature of ['itemSchema', 'prefixEncoding', 'itemEncoding']) {
      // Events are never checked, whatever describes them.
      if (node[feature] !== undefined && key !== EVENT_STREAM)
        throw unsupported(shapes.compiler.graph.references, node, feature);
    }
    this.#shape = shapes.of(node.schema);
    this.#form = new Form(this.#shape, node.encoding, subject, shapes);
    const { variants, parts } = this.#shape;
    const kinds = variants.filter(({ type }) => type !== 'null');
    this.#isBinary = kinds.length > 0 && kinds.every(({ isBinary }) => isBinary);
    this.#isStructured = kinds.every(({ type }) => type === 'object' || type === 'array');
    this.#isUntyped = kinds.some(({ type, isBinary }) => type === undefined || isBinary);
    this.#constrainsText =
      kinds.some(({ type }) => type !== undefined && type !== 'string') ||
      parts.some(
        (part) => TEXT_KEYWORDS.some((keyword) => part[keyword] != null) || (part.format ?? 'binary') !== 'binary',
      );
  }

  /** Takes the message's own media type, of which this entry's key may be only a range. */
  syntaxOf(type: string): Syntax {
    if (this.#isBinary) return 'binary';
    if (isJsonType(type)) return 'json';
    if (type === URL_ENCODED || type === MULTIPART) return this.#isStructured || this.#isUntyped ? 'form' : 'text';
    if (this.#isStructured || type === EVENT_STREAM) return 'opaque';
    return this.#isUntyped && !type.startsWith('text/') ? 'binary' : 'text';
  }

  /** Whether reading a body could show that it breaks the document. */
  canRefuse(syntax: Syntax): boolean {
    if (syntax === 'json' || syntax === 'form') return !this.#shape.isAnything;
    return syntax !== 'opaque' && this.#constrainsText;
  }

  /** The body's value, or a `Finding`. Takes the bytes with their `Content-Encoding` undone. */
  read(message: Message, syntax: Syntax, bytes: Buffer): unknown {
    switch (syntax) {
      case 'json':
        return this.#json(message.parseAsJson(bytes));
      case 'form':
        return this.#form.read(formOfBytes(message, bytes));
      case 'text':
        return this.#text(decodeText(message.content, bytes, message.contentType.parameters.charset, true));
      default:
        // A copy, since the route may write to it.
        return this.#outcome(
          Buffer.from(bytes),
          this.canRefuse(syntax) ? this.#shape.judgeJson(bytes.toString('latin1')) : undefined,
        );
    }
  }

  /** The same for what another parser has made of the body. */
  readParsed(message: Message, syntax: Syntax, parsed: unknown): unknown {
    if (Buffer.isBuffer(parsed)) return syntax === 'opaque' ? parsed : this.read(message, syntax, parsed);
    if (syntax === 'form' && isObject(parsed)) return this.#form.read(formOfParsed(message, parsed));
    if (typeof parsed === 'string' && syntax !== 'json') {
      return syntax === 'opaque'
        ? parsed
        : syntax === 'form'
          ? this.read(message, syntax, Buffer.from(parsed))
          : this.#text(parsed);
    }
    return syntax === 'binary' ? parsed : this.#json(parsed);
  }

  #json(value: unknown): unknown {
    return this.#outcome(value, this.#shape.judgeJson(value));
  }

  #text(text: string): unknown {
    const value = this.#shape.read(text);
    return this.#outcome(value, this.#shape.judge(value));
  }

  #outcome(value: unknown, faults: Verdict): unknown {
    return faults === undefined ? value : new Finding(this.subject, faults, value);
  }
}
