import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { SharedSource } from '../../src/message/shared-source.js';

const textOf = async (stream) => String(Buffer.concat(await stream.toArray()));

it('gives every reader the whole body, also one that joins after the end', async () => {
  const shared = new SharedSource(new PassThrough().end('whole'), 5, 100);
  expect(await Promise.all([textOf(shared.open()), textOf(shared.open())])).toEqual(['whole', 'whole']);
  expect(await textOf(shared.open())).toBe('whole');
});

it('refuses a reader that joins after the limit has been passed', async () => {
  const shared = new SharedSource(new PassThrough().end('too long'), undefined, 3);
  expect(await textOf(shared.open())).toBe('too long');
  expect(() => shared.open()).toThrow(/streamed already/);
});

it('is held back by its slowest reader past the limit', async () => {
  const source = new PassThrough();
  const shared = new SharedSource(source, undefined, 0);
  const [fast, slow] = [textOf(shared.open()), shared.open()];
  for (let count = 0; count < 100; count++) source.write(Buffer.alloc(10_000));
  source.end();
  await sleep(20);
  expect(slow.readableLength).toBeLessThan(300_000);
  expect([(await textOf(slow)).length, (await fast).length]).toEqual([1e6, 1e6]);
});

it('fails every reader', async () => {
  const source = new PassThrough();
  const shared = new SharedSource(source, undefined, 100);
  const first = shared.open();
  source.destroy(new Error('cut'));
  expect(String(await once(first, 'error'))).toMatch(/cut/);
  await expect(textOf(shared.open())).rejects.toThrow('cut');
});
