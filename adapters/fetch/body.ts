import { Readable } from 'node:stream';
import { type Body, BodySource } from '../../src/message/body.js';
import { noop } from '../../src/message/records.js';
import type { AbortLink } from './abort-link.js';

/** The body of a web message. It stops when the request aborts, whether or not its producer heeds the signal. */
export class WebBody extends BodySource {
  readonly size = undefined;

  /** Holds the message, not only its stream, which Node cancels once a fetched response is collected. */
  constructor(
    private readonly message: Request | Response,
    private readonly link: AbortLink,
  ) {
    super();
  }

  open(): Readable {
    const stream = Readable.fromWeb(this.message.body as ReadableStream<Uint8Array>);
    const stopListening = this.link.onAbort((reason) => stream.destroy(reason as Error));
    return stream.once('close', stopListening);
  }

  override cancel(): void {
    this.message.body?.cancel().catch(noop);
  }
}

/** The content if it is in memory, else a stream. It also mends `Content-Length`, or holds the stream to it. */
export function toWebBody(
  body: Body,
  headers: Headers,
  onClose?: () => void,
): string | Buffer | ReadableStream<Uint8Array> {
  const declared = headers.get('content-length');
  const length = body.size ?? (declared !== null && /^\d+$/.test(declared) ? Number(declared) : undefined);
  if (length === undefined) headers.delete('content-length');
  else if (declared !== null) headers.set('content-length', String(length));
  return body.buffered ?? toWebStream(body, length, onClose ?? noop);
}

/** Unlike `Readable.toWeb`, this reads only what is asked for, and leaves a body that nobody asks for unopened. */
function toWebStream(body: Body, length: number | undefined, onClose: () => void): ReadableStream<Uint8Array> {
  // A body that has been streamed already has to fail here, where the error is not hidden behind "fetch failed".
  let stream = body.untouched ? undefined : body.stream().on('error', noop);
  let chunks: AsyncIterator<Buffer> | undefined;
  let sent = 0;

  const close = (): void => {
    if (stream === undefined) body.cancel();
    else stream.destroy();
    onClose();
  };
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    stream ??= body.stream();
    chunks ??= stream[Symbol.asyncIterator]();
    const { done, value } = await chunks.next();
    sent += done ? 0 : value.length;
    if (length !== undefined && (done ? sent < length : sent > length)) {
      throw body.failure(400, `is ${done ? 'shorter' : 'longer'} than its Content-Length of ${length} bytes`);
    }
    if (!done) return controller.enqueue(value);
    controller.close();
    close();
  };

  return new ReadableStream(
    {
      pull: (controller) =>
        pull(controller).catch((error: unknown) => {
          close();
          throw error;
        }),
      cancel: close,
    },
    { highWaterMark: 0 },
  );
}
