import { once } from 'node:events';
import { createReadStream, readFileSync } from 'node:fs';
import http from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { ExceptionHandler, HttpResponse, ResponseSender } from 'relayware';
import { describe, expect, it, vi } from 'vitest';
import { gate, headOf, open, read, requestText, wire } from '../support/client.js';
import { hosts } from '../support/hosts.js';
import { onResponse, pass, stamp } from '../support/middleware.js';
import { endless, untilStill } from '../support/streams.js';

const file = import.meta.filename;

const answers = {
  'GET /json': (route) => route.status(201).json({ é: 1 }),
  'GET /text': (route) =>
    route.header('set-cookie', ['a=1', 'b=2; Expires=Thu, 01 Jan 2037 00:00:00 GMT']).send('text'),
  'GET /bytes': (route) => route.send(Buffer.from('bytes')),
  'GET /file': (route) => route.send(createReadStream(file)),
  'GET /stream': (route) => route.send(Readable.from(['a', 'b'])),
  'GET /204': (route) => route.status(204).send(),
  'GET /304': (route) => route.status(304).header('etag', '"1"').send(),
  'GET /end': (route) => route.raw().end('c3a9', 'hex'),
  'GET /raw': (route) => {
    const res = route.raw().writeHead(202, 'Taken', { 'X-Raw': 'yes' });
    res.write('r');
    setTimeout(() => res.end(new Uint8Array([97, 119])), 5);
  },
  'GET /list': (route) => route.raw().writeHead(200, ['Set-Cookie', 'a=1', 'Set-Cookie', 'b=2']).end('list'),
  'GET /pipeline': (route) => pipeline(Readable.from(['pipe', 'line']), route.raw()),
  'GET /trailers': (route) => {
    const res = route.raw().writeHead(200, { Trailer: 'X-Sum' });
    res.write('sum');
    res.addTrailers({ 'X-Sum': '3' });
    res.end();
  },
};

const wrapBody = onResponse((response) =>
  response.withBody(
    (async function* () {
      yield* response.body.stream();
    })(),
  ),
);

describe.each(hosts)('$name', (host) => {
  describe('6. next() gives what the app answered', () => {
    const describeIt = onResponse(async (response) =>
      HttpResponse.json({ status: response.status, text: await response.text(), headers: response.headers }),
    );

    it.each([
      ['/json', { status: 201, text: '{"é":1}', headers: { 'content-type': ['application/json; charset=utf-8'] } }],
      ['/text', { text: 'text', headers: { 'set-cookie': ['a=1', 'b=2; Expires=Thu, 01 Jan 2037 00:00:00 GMT'] } }],
      ['/bytes', { text: 'bytes' }],
      ['/file', { text: readFileSync(file, 'utf8') }],
      ['/stream', { text: 'ab' }],
      ['/204', { status: 204, text: '' }],
      ['/end', { status: 200, text: 'é' }],
      ['/raw', { status: 202, text: 'raw', headers: { 'x-raw': ['yes'] } }],
      ['/list', { text: 'list', headers: { 'set-cookie': ['a=1', 'b=2'] } }],
      ['/pipeline', { text: 'pipeline' }],
      ['/unknown', { status: 404, text: expect.stringMatching(/Not Found|Cannot GET/) }],
    ])('%s', async (path, expected) => {
      const app = await host.start([describeIt], { routes: answers });
      const { json, status } = await app.ask(path);
      expect(json).toMatchObject(expected);
      expect([status, app.logged]).toEqual([200, []]);
    });

    it('with a clear 500 if it is read and is larger than the limit', async () => {
      const queue = [new ExceptionHandler(undefined, { onError() {} }), describeIt];
      const app = await host.start(queue, { routes: answers, options: { bodyLimit: 100 } });
      const { status, text } = await app.ask('/file');
      expect([status, text]).toEqual([500, expect.stringMatching(/larger than the bodyLimit of 100/)]);
    });
  });

  describe('7. what the queue returns is sent', () => {
    it.each(['/text', '/raw', '/stream'])('and nothing before that: %s', async (path) => {
      const [reached, released] = [gate(), gate()];
      const hold = onResponse(async (response) => {
        reached.open();
        await released.opened;
        return response.withStatus(418, 'Short And Stout').withHeader('x-added', '1').withoutHeader('set-cookie');
      });
      const app = await host.start([hold], { routes: answers });
      const request = open(app.port, path).end();
      const head = headOf(request);
      await reached.opened;
      await sleep(30);
      expect(request.socket.bytesRead).toBe(0);
      released.open();
      const { status, reason, headers, text } = await read(await head);
      expect([status, reason, headers['x-added'], headers['set-cookie']]).toEqual([
        418,
        'Short And Stout',
        '1',
        undefined,
      ]);
      expect(text).toBe({ '/text': 'text', '/raw': 'raw', '/stream': 'ab' }[path]);
    });

    it.each(['/json', '/file', '/raw', '/204', '/unknown'])('with a new body and its length: %s', async (path) => {
      const replace = onResponse((response) => response.withStatus(200).withBody('néw'));
      const app = await host.start([replace], { routes: answers });
      const { text, reason, headers } = await app.ask(path);
      expect([text, reason, headers['content-length'], headers.etag]).toEqual(['néw', 'OK', '4', undefined]);
    });

    it.each(['/json', '/stream', '/raw', '/pipeline'])('after its body has been read or wrapped: %s', async (path) => {
      const { text } = await (await host.start(null, { routes: answers })).ask(path);
      const look = onResponse(async (response) => response.withHeader('x-size', (await response.body.bytes()).length));
      for (const middleware of [look, wrapBody]) {
        expect((await (await host.start([middleware], { routes: answers })).ask(path)).text).toBe(text);
      }
    });

    it("with the host's 404 text under another status", async () => {
      const app = await host.start([onResponse((response) => response.withStatus(410))]);
      expect(await app.ask('/')).toMatchObject({ status: 410, text: expect.stringMatching(/Not Found|Cannot GET/) });
    });

    it('never with a wrong length', async () => {
      const lie = async (request, next) =>
        (request.query.stream ? new HttpResponse(Readable.from(['ab', 'cd'])) : await next(request)).withHeader(
          'content-length',
          request.query.length,
        );
      const app = await host.start([lie], { routes: answers });
      expect(await app.ask('/text?length=2')).toMatchObject({ text: 'text', headers: { 'content-length': '4' } });
      expect((await app.ask('/text?length=4&stream=1')).text).toBe('abcd');
      for (const length of [2, 9]) {
        const outcome = await app.ask(`/text?length=${length}&stream=1`).then(
          ({ status }) => status,
          () => 'cut off',
        );
        expect([500, 'cut off']).toContain(outcome);
      }
      expect(String(app.logged)).toMatch(/does not have the 2 bytes/);
    });

    it.each([204, 304])('with no body under status %i', async (status) => {
      const app = await host.start([onResponse((response) => response.withStatus(status))], { routes: answers });
      for (const path of ['/text', '/file', '/raw']) {
        const sent = await wire(app.port, requestText(path));
        expect(sent).toMatch(new RegExp(`^HTTP/1.1 ${status} [\\s\\S]*\r\n\r\n$`));
        expect(sent).not.toMatch(/content-length|transfer-encoding/i);
      }
    });

    it.each(['/json', '/raw', '/stream', '/own'])(
      'once, by a ResponseSender, before the queue is done: %s',
      async (path) => {
        const [received, done] = [gate(), gate()];
        const after = onResponse(async (response) => {
          await received.opened;
          done.open();
          return response.withStatus(500);
        });
        const own = (request, next) => (path === '/own' ? HttpResponse.text('own') : next(request));
        const app = await host.start([after, new ResponseSender(), stamp, own], { routes: answers });
        const { status, headers, text } = await app.ask(path);
        received.open();
        await done.opened;
        expect([headers['x-seen'], text.length > 1, app.logged]).toEqual([String(status), true, []]);
      },
    );
  });

  describe('8. an untouched response', () => {
    const paths = [...Object.keys(answers).map((key) => key.slice(4)), '/unknown'];

    it.each(['GET', 'HEAD'])('to %s is byte for byte what the app sends, through one mount or two', async (method) => {
      const native = await host.start(null, { routes: answers });
      const one = await host.start([pass], { routes: answers });
      const two = await host.start([pass], { routes: answers, second: [pass] });
      for (const path of paths) {
        // Node versions differ on repeated names in this form, which the test above covers.
        if (path === '/list' || (path === '/trailers' && method === 'HEAD')) continue;
        const expected = await wire(native.port, requestText(path, method));
        expect(await wire(one.port, requestText(path, method))).toBe(expected);
        expect(await wire(two.port, requestText(path, method))).toBe(expected);
      }
    });

    it('to HEAD is empty for the queue, and keeps its length under a change of status', async () => {
      const look = onResponse(async (response) =>
        response
          .withStatus(203)
          .withHeader('x-look', `${await response.text()}/${response.getHeaderLine('content-length')}`),
      );
      const app = await host.start([look], { routes: answers });
      expect((await app.ask('/json', { method: 'HEAD' })).headers).toMatchObject({
        'x-look': '/8',
        'content-length': '8',
      });
    });

    it('to HEAD from the queue itself has the length and no body', async () => {
      const answer = (request) =>
        request.query.empty ? new HttpResponse(null, { headers: { 'content-length': 5 } }) : HttpResponse.text('hello');
      const app = await host.start([answer], { routes: answers });
      for (const path of ['/text', '/text?empty=1', '/unknown']) {
        expect(await wire(app.port, requestText(path, 'HEAD'))).toMatch(/content-length: 5\r\n([\s\S]*\r\n)?\r\n$/i);
      }
    });

    it('leaves a kept-alive connection fit for the next request, whatever was done with the upload', async () => {
      const refuse = async (request, next) => {
        if (request.method === 'GET') return next(request);
        if (request.query.read) await request.text().catch(() => {});
        if (request.query.replace) return next(request.withBody('{}').withMethod('GET'));
        return HttpResponse.text('no', { status: 403 });
      };
      const app = await host.start([refuse], { routes: answers, options: { bodyLimit: 100_000 } });
      const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
      const onConnection = vi.fn();
      app.server.on('connection', onConnection);
      for (const path of ['/text', '/text?read=1', '/text?replace=1']) {
        await app.ask(path, { chunks: [Buffer.alloc(2_000_000)], agent });
        expect((await app.ask('/text', { agent })).text).toBe('text');
      }
      expect(onConnection).toHaveBeenCalledTimes(1);
    });
  });

  describe.each([
    ['untouched', stamp],
    ['wrapped', wrapBody],
  ])('9. a stream that is %s', (_, middleware) => {
    it.each(['piped', 'written'])('delivers each event at once (%s)', async (how) => {
      let sink;
      const events = (route) => {
        sink = how === 'piped' ? new PassThrough() : route.raw();
        if (how === 'piped') route.header('content-type', 'text/event-stream').send(sink);
        sink.write('data: 1\n\n');
      };
      const app = await host.start([middleware], { routes: { 'GET /': events } });
      const chunks = (await headOf(open(app.port, '/').end()))[Symbol.asyncIterator]();
      expect(String((await chunks.next()).value)).toBe('data: 1\n\n');
      sink.write('data: 2\n\n');
      expect(String((await chunks.next()).value)).toBe('data: 2\n\n');
      sink.end();
      expect((await chunks.next()).done).toBe(true);
    });

    it('sends a flushed head before any chunk', async () => {
      const app = await host.start([middleware], { routes: { 'GET /': (route) => route.raw().flushHeaders() } });
      expect((await headOf(open(app.port, '/').end())).statusCode).toBe(200);
    });

    it.each(['piped', 'written'])('is held back by a slow client, and goes on with it (%s)', async (how) => {
      const source = endless();
      const write = async (res) => {
        for await (const chunk of source) if (!res.write(chunk)) await once(res, 'drain');
      };
      const route = (native) => (how === 'piped' ? native.send(source) : write(native.raw()));
      const app = await host.start([middleware], { routes: { 'GET /': route } });
      const response = await headOf(open(app.port, '/').end());
      const stalledAt = await untilStill(() => source.produced);
      expect(stalledAt).toBeLessThan(2 ** 25);
      let received = 0;
      for await (const chunk of response) {
        received += chunk.length;
        if (received > stalledAt + 2 ** 22) break;
      }
      expect(received).toBeGreaterThan(stalledAt);
    });

    it('is stopped by a client that leaves, which aborts the signal', async () => {
      const source = endless();
      let signal;
      const route = (native) => {
        signal = native.request().signal;
        native.send(source);
      };
      const app = await host.start([middleware], { routes: { 'GET /': route } });
      const response = await headOf(open(app.port, '/').end());
      expect(signal.aborted).toBe(false);
      response.destroy();
      await vi.waitFor(() => expect([source.destroyed, signal.aborted]).toEqual([true, true]));
    });
  });

  describe('9. a stream', () => {
    it('is held back while the queue waits, and stopped when it is replaced', async () => {
      const source = endless();
      const replace = onResponse(async () => HttpResponse.text(String(await untilStill(() => source.produced))));
      const app = await host.start([replace], { routes: { 'GET /': (route) => route.send(source) } });
      expect(Number((await app.ask('/')).text)).toBeLessThan(2 ** 20);
      await vi.waitFor(() => expect(source.destroyed).toBe(true));
    });

    it("of the queue's own sends its head at once, and is stopped by a client that leaves", async () => {
      const source = new PassThrough();
      const app = await host.start([() => new HttpResponse(source, { status: 201 })]);
      const response = await headOf(open(app.port, '/').end());
      expect([response.statusCode, response.headers['transfer-encoding']]).toEqual([201, 'chunked']);
      response.destroy();
      await vi.waitFor(() => expect(source.destroyed).toBe(true));
    });

    it('leaves the signal alone after a finished upload and a normal end', async () => {
      let signal;
      const look = async (request, next) => {
        signal = request.signal;
        return next(request);
      };
      const app = await host.start([look], { parser: 'behind', routes: { 'POST /': (route) => route.send('ok') } });
      await app.ask('/', { json: {} });
      await sleep(20);
      expect(signal.aborted).toBe(false);
    });
  });
});

it.each(hosts)("on $name, a route that prepends its 'drain' listener is woken while the queue reads", async (host) => {
  const chunk = 'x'.repeat(100_000);
  const write = async (route) => {
    const res = route.raw();
    for (const _ of [1, 2])
      if (!res.write(chunk)) await new Promise((resolve) => res.prependOnceListener('drain', resolve));
    res.end();
  };
  const count = onResponse(async (response) => response.withBody(String((await response.text()).length)));
  expect((await (await host.start(count, { routes: { 'GET /': write } })).ask('/')).text).toBe('200000');
});
