import { ClientGoneError, HttpError } from '../../message/http-error.js';
import type { Message } from '../../message/message.js';
import { clip, Finding, failureOf, optionsFor, type Side, type Subject } from '../errors/finding.js';
import { InvalidBody, NoContentType, type ValidationFailed } from '../errors/validation-failed.js';
import { entriesOf, type JsonObject } from '../json.js';
import type { Eventually } from '../lazy.js';
import type { Shapes } from '../parameters/shape.js';
import { fail, MISSING } from '../schema/fault.js';
import { Media, type Syntax } from './media.js';
import { MediaRanges } from './media-ranges.js';

const CONTENT_TYPE: Subject = { in: 'header', name: 'Content-Type', label: 'header "Content-Type"' };

/** The body that a request or a response may have. */
export class Content {
  readonly #subject: Subject;
  readonly #media: MediaRanges<Media>;

  constructor(
    content: JsonObject,
    private readonly required: boolean,
    shapes: Shapes,
    private readonly side: Side,
  ) {
    const { references } = shapes.compiler.graph;
    const subject = { in: 'body', name: undefined, label: `${side.role} body` } as const;
    this.#subject = subject;
    this.#media = new MediaRanges(
      entriesOf(content).map(([key, node]) => [key, new Media(key, references.object(node), subject, shapes)]),
    );
  }

  /**
   * Checks a body, and gives `done` its value: undefined if it is absent or was left unread. Taking a callback saves
   * the request a turn of the microtask queue.
   */
  read<Result>(message: Message, parsed: unknown, done: (value: unknown) => Result): Eventually<Result> {
    const { contentType, content } = message;
    const media = contentType.type === '' ? undefined : this.#media.find(contentType);
    const syntax = media?.syntaxOf(contentType.type);
    if (media) content.accepted = true;
    // Some parsers make an empty text or buffer of an absent body.
    if (parsed !== undefined && !(isBlank(parsed) && content.size === 0)) {
      if (!media || !syntax) throw this.#wrongType(contentType.type);
      return done(this.#accept(message, () => media.readParsed(message, syntax, parsed)));
    }
    const { size } = content;
    if (size === 0) return done(this.#readEmpty(message, media, syntax));
    if (media && syntax && !this.#needsBytes(message, media, syntax)) return done(undefined);
    // Only a request of unknown length is read to learn whether it has a body at all.
    if (!media && (size !== undefined || this.side.role === 'response')) throw this.#wrongType(contentType.type);

    return message.decoded().then(
      (bytes) => {
        if (bytes.length === 0) return done(this.#readEmpty(message, media, syntax));
        if (!media || !syntax) throw this.#wrongType(contentType.type);
        return done(this.#accept(message, () => media.read(message, syntax, bytes)));
      },
      (error: unknown) => {
        throw media || !(error instanceof HttpError) ? this.#unreadable(error) : this.#wrongType(contentType.type);
      },
    );
  }

  #needsBytes({ content }: Message, media: Media, syntax: Syntax): boolean {
    if (this.side.role === 'response') return syntax !== 'binary' && media.canRefuse(syntax);
    if (syntax !== 'binary') return syntax !== 'opaque';
    // An upload that may be too large to hold streams through, unless there is something to check.
    return media.canRefuse(syntax) || (content.size !== undefined && content.size <= content.limit);
  }

  #readEmpty(message: Message, media: Media | undefined, syntax: Syntax | undefined): undefined {
    if (!this.required) return undefined;
    // A client that sends nothing has sent no body. A route may well answer with an empty text or file.
    if (this.side.role === 'request' || !media || !syntax || syntax === 'json') {
      throw failureOf([new Finding(this.#subject, fail('required', MISSING))], this.side);
    }
    if (syntax === 'text') this.#accept(message, () => media.read(message, syntax, Buffer.alloc(0)));
    return undefined;
  }

  #accept({ content: body }: Message, read: () => unknown): unknown {
    let value: unknown;
    try {
      value = read();
    } catch (error) {
      // A native parser has no limit on nesting, and a recursive schema follows the data down.
      const overflowed = error instanceof RangeError && error.message.includes('call stack');
      throw this.#unreadable(overflowed ? body.failure(400, 'is nested too deeply to be checked', error) : error);
    }
    if (value instanceof Finding) throw failureOf([value], this.side);
    return value;
  }

  /** What is wrong with the bytes themselves becomes an `InvalidBody`. Any other error is not the message's fault. */
  #unreadable(error: unknown): unknown {
    if (!(error instanceof HttpError) || error instanceof ClientGoneError) return error;
    const { status } = error;
    const problem = {
      in: 'body',
      pointer: '',
      keyword: status === 413 ? 'limit' : 'syntax',
      message: clip(error.message),
    } as const;
    return new InvalidBody([problem], optionsFor(this.side, { status, cause: error }));
  }

  #wrongType(type: string): ValidationFailed {
    const wanted = this.#media.keys.join(' or ');
    if (type !== '') {
      const faults = fail('content', `must be ${wanted}, not ${clip(type)}`);
      return failureOf([new Finding(CONTENT_TYPE, faults)], this.side, { status: 415 });
    }
    const message = `The header "Content-Type" is missing; it must be ${clip(wanted)}`;
    return new NoContentType(
      [{ in: 'header', pointer: '/Content-Type', keyword: 'required', message }],
      optionsFor(this.side),
    );
  }
}

function isBlank(parsed: unknown): boolean {
  return parsed === '' || (Buffer.isBuffer(parsed) && parsed.length === 0);
}
