import { once } from 'node:events';
import net from 'node:net';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { ExceptionHandler, HttpError, HttpResponse, JsonContentHandler } from 'relayware';
import { describe, expect, it, vi } from 'vitest';
import { gate, headOf, open, read } from '../support/client.js';
import { hosts } from '../support/hosts.js';
import { onRequest, onResponse, pass, stamp } from '../support/middleware.js';

const catcher = new ExceptionHandler(undefined, { onError() {} });
const thrower = (error) => () => {
  throw error;
};
const routes = {
  'GET /ok': (route) => route.send('ok'),
  'GET /throw': (route) => {
    route.header('x-route', 'half done');
    throw new HttpError(409, 'sync');
  },
  'GET /reject': () => sleep(1).then(thrower(new Error('async'))),
};
const json = { 'content-type': 'application/json' };

describe.each(hosts)('$name', (host) => {
  describe("10. a route's error", () => {
    it("goes first to the app's handler, whose answer is the response", async () => {
      const onError = (error, route) => route.status(422).send(`handled ${error.message}`);
      const app = await host.start([catcher, stamp], { routes, onError });
      expect(await app.ask('/throw')).toMatchObject({
        status: 422,
        text: 'handled sync',
        headers: { 'x-seen': '422' },
      });
    });

    it.each([
      ['there is none', undefined],
      ['that rethrows', (error) => thrower(error)()],
    ])('rejects next() if %s', async (_, onError) => {
      const app = await host.start([stamp, catcher], {
        routes,
        onError,
        front: (route) => route.header('x-front', '1'),
      });
      const { headers, ...response } = await app.ask('/throw');
      expect(response).toMatchObject({ status: 409, text: 'sync' });
      expect([headers['x-seen'], headers['x-front'], headers['x-route']]).toEqual(['409', '1', undefined]);
      expect(await app.ask('/reject')).toMatchObject({ status: 500, text: 'async' });
      expect(app.logged).toEqual([]);
    });

    it('passes through an inner mount to the outer', async () => {
      const app = await host.start([catcher], { routes, second: [pass] });
      expect(await app.ask('/throw')).toMatchObject({ status: 409, text: 'sync' });
    });

    it('goes to the host if the queue does not catch it', async () => {
      const native = await host.start(null, { routes });
      const app = await host.start([pass], { routes, second: [pass] });
      for (const path of ['/throw', '/reject']) {
        const [expected, actual] = [await native.ask(path), await app.ask(path)];
        const withoutStack = ({ status, headers, text }) => [status, headers['x-route'], text.split('<br>')[0]];
        expect(withoutStack(actual)).toEqual(withoutStack(expected));
      }
      await vi.waitFor(() => expect(String(app.logged)).toMatch(/async/));
    });
  });

  describe("10. the queue's own error", () => {
    it.each([undefined, null, 'route', 'text', { status: 'odd' }])('is a 500 from the host: %j', async (error) => {
      const app = await host.start([thrower(error)], { routes });
      expect((await app.ask('/ok')).status).toBe(500);
    });

    it.each(['/json', '/stream', '/raw'])("replaces the routes' answer: %s", async (path) => {
      const app = await host.start([onResponse(thrower(new HttpError(403, 'refused')))], {
        routes: {
          'GET /json': (route) => route.header('x-route', '1').json({ secret: 1 }),
          'GET /stream': (route) => route.header('x-route', '1').send(Readable.from(['secret', 'secret'])),
          'GET /raw': (route) => route.raw().writeHead(200, { 'x-route': '1' }).write('secret'),
        },
      });
      const { status, headers, text } = await app.ask(path);
      expect([status, headers['x-route'], /refused/.test(text), /secret/.test(text)]).toEqual([
        403,
        undefined,
        true,
        false,
      ]);
    });

    it('names a body that was streamed and then returned', async () => {
      const spend = onResponse(async (response) => {
        await response.body.stream().toArray();
        return response;
      });
      const app = await host.start([spend], { routes: { 'GET /': (route) => route.send(Readable.from(['a'])) } });
      expect((await app.ask('/')).status).toBe(500);
      await vi.waitFor(() => expect(String(app.logged)).toMatch(/streamed already/));
    });
  });

  describe('11. a native hook that refuses', () => {
    it.each([
      ['passed on', (response) => response],
      ['replaced by a slow stream', (response) => response.withBody(Readable.from([1]).map(() => sleep(30, 'no')))],
    ])('stops the route while its refusal is delayed and %s', async (_, change) => {
      const route = vi.fn();
      const app = await host.start([onResponse((response) => sleep(30, change(response)))], {
        behind: async (native) => {
          native.status(401).send('no');
          await sleep(45);
        },
        routes: { 'GET /': route },
      });
      expect(await app.ask('/')).toMatchObject({ status: 401, text: 'no' });
      await sleep(60);
      expect(route).not.toHaveBeenCalled();
    });
  });

  describe('12. the native routes', () => {
    it('run at most once', async () => {
      const route = vi.fn(routes['GET /ok']);
      const twice = (request, next) => next(request).then(() => next(request));
      const app = await host.start([catcher, twice], { routes: { 'GET /': route } });
      expect(await app.ask('/')).toMatchObject({ status: 500, text: expect.stringMatching(/at most once/) });
      expect(route).toHaveBeenCalledTimes(1);
    });
  });

  describe('13. any order of events', () => {
    const late = {
      json: (route) => route.header('x-late', '1').json({ late: true }),
      raw: (route) => route.raw().setHeader('x-late', '1').writeHead(200).end('late'),
      error: thrower(new Error('late')),
    };
    const timeouts = {
      answer: () => HttpResponse.text('timeout', { status: 504 }),
      stream: () =>
        new HttpResponse(
          Readable.from(['time', 'out']).map((text) => sleep(15, text)),
          { status: 504 },
        ),
      error: thrower(new HttpError(504, 'timeout', { expose: true })),
    };

    describe.each(Object.keys(timeouts))('a timeout (%s)', (kind) => {
      it.each(Object.keys(late))('followed by a late %s', async (what) => {
        const done = gate();
        const timeout = (request, next) =>
          request.uri.path === '/ok' ? next(request) : Promise.race([next(request), sleep(5).then(timeouts[kind])]);
        const slow = async (route) => {
          await sleep(25);
          setImmediate(done.open);
          late[what](route);
        };
        const app = await host.start([timeout], { routes: { ...routes, 'GET /': slow } });
        const { status, text, headers } = await app.ask('/');
        expect([status, text, headers['x-late']]).toEqual([504, expect.stringMatching(/timeout/), undefined]);
        await done.opened;
        expect((await app.ask('/ok')).text).toBe('ok');
        expect(String(app.logged)).not.toMatch(/headers/i);
      });
    });

    it('a timeout followed by a late stream, which is closed', async () => {
      const source = new PassThrough();
      const timeout = (request, next) => Promise.race([next(request), sleep(5).then(timeouts.answer)]);
      const app = await host.start([timeout], {
        routes: { 'GET /': (route) => sleep(25).then(() => route.send(source)) },
      });
      expect((await app.ask('/')).status).toBe(504);
      await vi.waitFor(() => expect(source.destroyed).toBe(true));
    });

    it('a write after the end', async () => {
      const route = (native) => {
        const res = native.raw();
        res.end('first');
        res.write('second');
        setTimeout(() => res.end('third'), 15);
      };
      const app = await host.start([onResponse((response) => sleep(5, response))], { routes: { 'GET /': route } });
      expect((await app.ask('/')).text).toBe('first');
      await sleep(25);
    });

    it.each([
      ['untouched', pass],
      ['wrapped', onResponse((response) => response.withBody(response.body.stream().map((chunk) => chunk)))],
      ["the queue's own", undefined],
    ])('a stream (%s) that fails after the first byte is cut off', async (_, middleware) => {
      const source = new PassThrough();
      source.write('first');
      const app = await host.start([middleware ?? (() => new HttpResponse(source))], {
        routes: { 'GET /': (route) => route.send(source) },
      });
      const response = await headOf(open(app.port, '/').end());
      source.destroy(new Error('disk gone'));
      await expect(read(response)).rejects.toThrow('aborted');
      await vi.waitFor(() => expect(String(app.logged)).toMatch(/disk gone|terminated with an error/));
    });

    it('a route that throws after its first write is never taken for complete', async () => {
      const route = async (native) => {
        // Fastify hears no error of a route that has hijacked its reply.
        (host.kind === 'fastify' ? native.res : native.raw()).write('first');
        await sleep(5);
        throw new Error('midway');
      };
      for (const middleware of [pass, onResponse((response) => sleep(20, response))]) {
        for (const onError of [undefined, (_error, native) => void native.res.writeHead(500).end('failed')]) {
          const app = await host.start([middleware], { routes: { 'GET /': route }, onError });
          await expect(app.ask('/')).rejects.toThrow();
        }
      }
    });

    it('a client that leaves a route that never answers rejects next() and aborts the signal', async () => {
      const [started, outcome] = [gate(), gate()];
      const watch = (request, next) =>
        next(request).catch((error) => {
          outcome.open([error.name, request.signal.aborted]);
          throw error;
        });
      const hang = () => new Promise(() => started.open());
      const app = await host.start([watch], { routes: { 'GET /': hang } });
      const request = open(app.port, '/').end();
      await started.opened;
      request.destroy();
      expect(await outcome.opened).toEqual(['AbortError', true]);
      await sleep(5);
      expect(app.logged).toEqual([]);
    });

    it('a client that leaves just before the route answers still gives the queue that answer', async () => {
      const [started, outcome] = [gate(), gate()];
      const route = async (native) => {
        started.open();
        await once(native.request().signal, 'abort');
        native.status(201).send('saved');
      };
      const note = onResponse(async (response) => {
        outcome.open([response.status, await response.text()]);
        return response;
      });
      const request = open((await host.start([note], { routes: { 'GET /': route } })).port, '/').end();
      await started.opened;
      request.destroy();
      expect(await outcome.opened).toEqual([201, 'saved']);
    });

    it('an answer that drops the promise of next(), while the route goes on to fail', async () => {
      const drop = (request, next) => {
        next(request);
        return new HttpResponse(null, { status: 202 });
      };
      const app = await host.start([drop, stamp], { routes });
      expect((await app.ask('/reject')).status).toBe(202);
      await vi.waitFor(() => expect(String(app.logged)).toMatch(/async|Promise errored/));
    });

    it('a client that leaves a pipelined request aborts that signal too', async () => {
      const signals = [];
      const wait = (request) => new Promise(() => signals.push(request.signal));
      const app = await host.start([wait]);
      const socket = net.connect(app.port, '127.0.0.1');
      socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(15));
      await vi.waitFor(() => expect(signals).toHaveLength(15));
      socket.destroy();
      await vi.waitFor(() => expect(signals.every(({ aborted }) => aborted)).toBe(true));
    });

    it.each([
      ['text()', (request) => request.text()],
      ['stream()', (request) => request.body.stream().toArray()],
    ])('an upload that is cut short fails %s', async (_, take) => {
      const [started, outcome] = [gate(), gate()];
      const look = (request) => {
        started.open();
        return take(request)
          .then(outcome.open, outcome.open)
          .then(() => new HttpResponse());
      };
      const app = await host.start([look]);
      const request = open(app.port, '/', { method: 'POST' });
      request.write('{"half":');
      await started.opened;
      request.destroy();
      expect(await outcome.opened).toMatchObject({ status: 400, message: expect.stringMatching(/before its body/) });
    });

    it.each([
      ['caught', [catcher, new JsonContentHandler()]],
      ['left to the host', [new JsonContentHandler()]],
    ])('an upload that never ends gets its 413 (%s)', async (_, queue) => {
      const app = await host.start(queue, { options: { bodyLimit: 1000 } });
      for (const headers of [json, { ...json, 'content-length': 1e9 }]) {
        const request = open(app.port, '/', { method: 'POST', headers });
        request.write(' '.repeat(2000));
        expect((await headOf(request)).statusCode).toBe(413);
      }
    });

    it('a replaced body that fails reaches the parser as an error', async () => {
      const route = vi.fn();
      const broken = () =>
        Readable.from([1, 2]).map((n) => (n === 1 ? '[1]' : Promise.reject(new HttpError(400, 'bad'))));
      const app = await host.start([catcher, onRequest((request) => request.withBody(broken()))], {
        parser: 'behind',
        routes: { 'POST /': route },
      });
      expect(await app.ask('/', { json: [] })).toMatchObject({ status: 400, text: 'bad' });
      expect(route).not.toHaveBeenCalled();
    });
  });
});
