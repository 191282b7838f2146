import { finished, Readable } from 'node:stream';
import { alreadyStreamed, BodySource } from './body.js';
import { noop } from './records.js';

/** A stream that several readers can each have whole. A reader can join late until it has given more than `limit`. */
export class SharedSource extends BodySource {
  readonly #source: Readable;
  readonly #branches = new Set<Readable>();
  #kept: Buffer[] | undefined = [];
  #outcome: { error: Error | undefined } | undefined;

  constructor(
    source: Readable,
    readonly size: number | undefined,
    limit: number,
  ) {
    super();
    this.#source = source;
    let received = 0;
    source.pause().on('data', (chunk: Buffer) => {
      received += chunk.length;
      if (received > limit) this.#kept = undefined;
      this.#kept?.push(chunk);
      for (const branch of this.#branches) branch.push(chunk);
      if (!this.#isWanted) source.pause();
    });
    finished(source, { writable: false }, (error) => {
      this.#outcome = { error: error ?? undefined };
      for (const branch of this.#branches) this.#finish(branch);
    });
    // Starts it now, before anybody else can take its first bytes.
    source.read(0);
  }

  open(): Readable {
    if (this.#kept === undefined) throw alreadyStreamed();
    const branch: Readable = new Readable({
      // The reader takes its chunk only after this call.
      read: (): void => process.nextTick(() => this.#flow()),
      destroy: (error, callback): void => {
        this.#branches.delete(branch);
        this.#flow();
        callback(error);
      },
    }).on('error', noop);
    this.#branches.add(branch);
    for (const chunk of this.#kept) branch.push(chunk);
    if (this.#outcome !== undefined) this.#finish(branch);
    return branch;
  }

  override cancel(): void {
    this.#source.destroy();
  }

  /** While chunks are kept anyway, the fastest reader sets the pace. After that, the slowest. */
  get #isWanted(): boolean {
    const rooms = [...this.#branches].map((branch) => branch.readableLength < branch.readableHighWaterMark);
    return rooms.includes(true) && (this.#kept !== undefined || !rooms.includes(false));
  }

  #flow(): void {
    if (this.#isWanted) this.#source.resume();
  }

  #finish(branch: Readable): void {
    if (this.#outcome?.error) branch.destroy(this.#outcome.error);
    else branch.push(null);
  }
}
