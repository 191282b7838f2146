import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

/** Produces 64 KiB chunks for as long as it is read, up to 256 MiB. */
export function endless() {
  const chunk = Buffer.alloc(65_536);
  const stream = new Readable({
    read() {
      stream.produced += chunk.length;
      this.push(stream.produced > 2 ** 28 ? null : chunk);
    },
  });
  return Object.assign(stream, { produced: 0 });
}

/** Waits until a count has stopped growing, and gives it. */
export async function untilStill(measure) {
  for (let last = -1; last !== measure(); await sleep(100)) last = measure();
  return measure();
}
