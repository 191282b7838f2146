import { PassThrough, Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { setImmediate as tick } from 'node:timers/promises';
import { Body, HttpResponse, ServerRequest } from 'relayware';
import { describe, expect, it, vi } from 'vitest';

async function* chunks() {
  yield 'h';
  yield new TextEncoder().encode('é');
}

const limited = (body, bodyLimit?) => new ServerRequest('POST', '/', { body, bodyLimit }).body;

describe('Body', () => {
  describe.each([
    ['a string', () => 'hé', 3],
    ['a view into bytes', () => new TextEncoder().encode('-hé-').subarray(1, 4), 3],
    ['an ArrayBuffer', () => new TextEncoder().encode('hé').buffer, 3],
    ['a Blob', () => new Blob(['hé']), 3],
    ['a Node stream', () => new PassThrough().end('hé'), undefined],
    ['a Node stream in object mode', () => Readable.from(chunks()), undefined],
    ['a Node stream with an encoding', () => new PassThrough().end('hé').setEncoding('hex'), undefined],
    ['a web stream', () => new Blob(['hé']).stream(), undefined],
    ['an async iterable', chunks, undefined],
  ])('from %s', (_title, make, size) => {
    it('streams', async () => {
      const body = new Body(make());
      expect(body.size).toBe(size);
      const stream = body.stream();
      expect(stream).toBeInstanceOf(Readable);
      expect(await text(stream)).toBe('hé');
    });

    it('can be read in any way once it is being buffered', async () => {
      const body = new Body(make());
      const reads = await Promise.all([body.bytes(), body.bytes(), buffer(body.stream())]);
      expect([...reads, await buffer(body.stream())].map(String)).toEqual(['hé', 'hé', 'hé', 'hé']);
      expect(body.size).toBe(3);
    });

    it('is buffered up to the limit, and past it can still be streamed whole', async () => {
      expect(await limited(make(), 3).bytes()).toHaveLength(3);
      const body = limited(make(), 2);
      await expect(body.bytes()).rejects.toMatchObject({ status: 413, message: expect.stringMatching(/2 bytes/) });
      expect(await text(body.stream())).toBe('hé');
    });
  });

  it('is empty by default', async () => {
    expect([new Body().size, await text(new Body(null).stream())]).toEqual([0, '']);
  });

  it('streams a stream only once', async () => {
    const body = new Body(chunks());
    body.stream();
    expect(() => body.stream()).toThrow('streamed already');
    await expect(body.bytes()).rejects.toThrow('streamed already');
  });

  it('cannot be changed through its bytes', async () => {
    const body = new Body(Buffer.from('abc'));
    (await body.bytes()).fill(0);
    expect(String(await body.bytes())).toBe('abc');
  });

  it('has a default limit of 10 MiB, which for a response is a 500', async () => {
    expect((await limited(Buffer.alloc(10 * 2 ** 20)).bytes()).length).toBe(10 * 2 ** 20);
    await expect(new HttpResponse(Buffer.alloc(10 * 2 ** 20 + 1)).text()).rejects.toMatchObject({ status: 500 });
  });

  it('keeps the limit in withBody', async () => {
    await expect(new HttpResponse('', { bodyLimit: 1 }).withBody('ab').text()).rejects.toThrow('bodyLimit of 1');
  });

  it('gives up on an endless stream', async () => {
    const endless = new Readable({ read: () => endless.push(Buffer.alloc(1024)) });
    await expect(limited(endless, 10_000).bytes()).rejects.toMatchObject({ status: 413 });
  });

  it('gives the reader an error that came before it', async () => {
    const source = new PassThrough();
    const body = new Body(source);
    source.destroy(new Error('disk'));
    await tick();
    await expect(body.bytes()).rejects.toThrow('disk');
  });

  it('never presents a cut-off stream as complete', async () => {
    const source = new PassThrough();
    const reading = new Body(source).bytes();
    source.write('half');
    source.destroy();
    await expect(reading).rejects.toThrow('Premature close');
  });

  it('stops its producer when it is cancelled', async () => {
    const [source, cancel] = [new PassThrough(), vi.fn()];
    new Body(source).cancel();
    new Body(new ReadableStream({ cancel })).cancel();
    await tick();
    expect([source.destroyed, cancel.mock.calls.length]).toEqual([true, 1]);
  });

  it.each([{ a: 1 }, 7, ['a'], true])('refuses %j', (content) => {
    expect(() => new Body(content)).toThrow('A body must be a string, bytes, a stream or an async iterable');
  });

  it.each([-1, '1mb', Number.NaN])('refuses the limit %s', (limit) => {
    expect(() => limited('', limit)).toThrow('bodyLimit must be a number of bytes');
  });
});
