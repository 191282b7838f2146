import type { Body } from '../../../src/message/body.js';
import { concat } from '../../../src/message/streams.js';
import type { Listener } from './inlet.js';

/** Whoever reads the client's body for the queue. It gets null only after a complete body. */
export interface Reader extends Listener {
  /** Set by one that wants no more chunks, ever. */
  readonly hasGivenUp?: boolean;
  fail(error: Error): void;
}

/** Reads a body whole, up to its limit. */
export class Gathering implements Reader {
  #chunks: Buffer[] | undefined;
  #size = 0;

  constructor(
    private readonly body: Body,
    private readonly resolve: (bytes: Buffer) => void,
    readonly fail: (error: Error) => void,
  ) {}

  get hasGivenUp(): boolean {
    return this.#size > this.body.limit;
  }

  take(chunk: Buffer | null): boolean {
    if (chunk === null) {
      this.resolve(this.body.keep(concat(this.#chunks ?? [], this.#size)));
      return false;
    }
    if (this.#chunks === undefined) this.#chunks = [chunk];
    else this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.hasGivenUp) this.fail(this.body.tooLarge());
    return !this.hasGivenUp;
  }
}
