import { AsyncLocalStorage } from 'node:async_hooks';
import { createHash } from 'node:crypto';
import { Readable, Transform } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { ExceptionHandler, FormContentHandler, HttpResponse, JsonContentHandler, ServerRequest } from 'relayware';
import { describe, expect, it, vi } from 'vitest';
import { wire } from '../support/client.js';
import { hosts } from '../support/hosts.js';
import { onRequest, pass } from '../support/middleware.js';

const echo = { 'POST /echo': (route) => route.json({ body: route.body }) };
const octets = { 'content-type': 'application/octet-stream' };
const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
const hashing = { 'POST /hash': async (route) => route.send(digest(Buffer.concat(await route.req.toArray()))) };
const large = Buffer.alloc(3_000_000, 'relayware!?');

describe.each(hosts)('$name', (host) => {
  describe('the request', () => {
    const show = (request) =>
      HttpResponse.json({ url: String(request.uri), path: request.uri.path, ip: request.ip, query: request.query });

    it('has the path as it came on the wire, whatever the Host header says', async () => {
      const app = await host.start([show]);
      expect((await app.ask('//a/../%62?x=1&x=2', { headers: { host: 'evil/path?' } })).json).toMatchObject({
        path: '//a/../%62',
        query: { x: ['1', '2'] },
      });
      expect((await app.ask('http://other/a?b')).json.path).toBe('/a');
    });

    it.each([
      [true, { url: 'https://shop.test:8443/a', ip: '203.0.113.9' }],
      [false, { url: 'http://inner/a', ip: '127.0.0.1' }],
    ])("follows the host's trust-proxy setting (%s)", async (trustProxy, expected) => {
      const app = await host.start([show], { trustProxy });
      const headers = {
        host: 'inner',
        'x-forwarded-for': '203.0.113.9',
        'x-forwarded-proto': 'https',
        'x-forwarded-host': 'shop.test:8443',
      };
      expect((await app.ask('/a', { headers })).json).toMatchObject(expected);
    });

    it('keeps a header named __proto__ as data', async () => {
      const app = await host.start([(request) => HttpResponse.text(`<${request.getHeaderLine('__proto__')}>`)]);
      expect(await wire(app.port, 'GET / HTTP/1.0\r\n__proto__: x\r\n\r\n')).toContain('<x>');
    });

    it('carries AsyncLocalStorage context to the routes, past a native parser', async () => {
      const storage = new AsyncLocalStorage();
      const app = await host.start([(request, next) => storage.run(request.query.id, next, request)], {
        parser: 'behind',
        routes: { 'POST /': (route) => route.send(storage.getStore()) },
      });
      const answers = await Promise.all(['a', 'b'].map((id) => app.ask(`/?id=${id}`, { json: { id } })));
      expect(answers.map(({ text }) => text)).toEqual(['a', 'b']);
    });

    it('has entries resolved on each request', async () => {
      let count = 0;
      const resolver = (name) => () => HttpResponse.text(`${name} ${++count}`);
      const app = await host.start(['hello'], { options: { resolver } });
      expect([(await app.ask('/')).text, (await app.ask('/')).text]).toEqual(['hello 1', 'hello 2']);
    });
  });

  describe('1. changes reach the routes', () => {
    it('headers, in each of the views that Node has', async () => {
      const change = onRequest((request) => request.withHeader('X-New', ['1', '2']).withoutHeader('x-old'));
      const app = await host.start([change], {
        routes: { 'GET /': ({ req, json }) => json([req.headers, req.headersDistinct, req.rawHeaders]) },
      });
      const [headers, distinct, raw] = (await app.ask('/', { headers: { 'X-Old': 'x' } })).json;
      expect([headers['x-new'], distinct['x-new'], raw.slice(-4)]).toEqual([
        '1, 2',
        ['1', '2'],
        ['X-New', '1', 'X-New', '2'],
      ]);
      expect(JSON.stringify([headers, distinct, raw])).not.toMatch(/x-old/i);
    });

    it('a path and a method, routed anew with one run of the queue', async () => {
      let runs = 0;
      const rewrite = onRequest((request) => {
        runs++;
        return request.withMethod('PUT').withUri('/new?a=2');
      });
      const app = await host.start([rewrite, new JsonContentHandler()], {
        front: (route) => route.header('x-front', 'kept'),
        routes: {
          'POST /old': (route) => route.send('old'),
          'PUT /new': (route) => route.json([route.query, route.body, route.request().uri.path]),
        },
      });
      for (const path of ['/old?a=1', '/unknown']) {
        const { json, headers } = await app.ask(path, { json: { b: 1 } });
        expect([json, headers['x-front']]).toEqual([[{ a: '2' }, { b: 1 }, '/new'], 'kept']);
      }
      expect(runs).toBe(2);
    });

    it('a query alone', async () => {
      const change = onRequest((request) => request.withUri(request.uri.withQuery('b=2')));
      const app = await host.start([change], { routes: { 'GET /': (route) => route.json({ ...route.query }) } });
      expect((await app.ask('/?a=1')).json).toEqual({ b: '2' });
    });

    it('a request made from scratch', async () => {
      const fresh = () =>
        new ServerRequest('POST', '/b', { headers: { 'content-type': 'application/json' }, body: '[1]' });
      const app = await host.start([onRequest(fresh)], {
        parser: 'behind',
        routes: { 'POST /b': (route) => route.json([route.body, route.req.headers.authorization ?? 'none']) },
      });
      expect((await app.ask('/a', { headers: { authorization: 'secret' } })).json).toEqual([[1], 'none']);
    });

    it.each([
      ['text', () => '{"new":"é"}'],
      ['a stream', () => Readable.from(['{"new":', '"é"}'])],
    ])('a body replaced by %s, read first or not', async (_, body) => {
      const replace = onRequest(async (request) => {
        if (request.query.read) await request.text();
        return request.withBody(body());
      });
      const app = await host.start([replace], { parser: 'behind', routes: echo });
      for (const path of ['/echo', '/echo?read=1']) {
        expect((await app.ask(path, { json: { old: 'x'.repeat(200_000) } })).json).toEqual({ body: { new: 'é' } });
      }
    });

    it('a body streamed through a transform, past the limit', async () => {
      const upper = () => new Transform({ transform: (chunk, _, done) => done(null, chunk.toString().toUpperCase()) });
      const change = onRequest((request) => request.withBody(request.body.stream().pipe(upper())));
      const app = await host.start([change], { routes: hashing, options: { bodyLimit: 1000 } });
      expect((await app.ask('/hash', { body: large, headers: octets })).text).toBe(
        digest(large.toString().toUpperCase()),
      );
    });

    it.each([
      ['HEAD', 'GET', ''],
      ['GET', 'HEAD', ''],
    ])('%s turned into %s, with a response that fits what the client asked', async (sent, method, text) => {
      const app = await host.start([onRequest((request) => request.withMethod(method))], {
        routes: { 'GET /': (route) => route.send('hello') },
      });
      const response = await app.ask('/', { method: sent });
      expect([response.text, response.headers['content-length']]).toEqual([text, sent === 'HEAD' ? '5' : '0']);
    });
  });

  describe('2. attributes', () => {
    it('reach requestOf and the state, through a second mount too', async () => {
      const app = await host.start(
        [onRequest((request) => request.withAttribute('user', 'ann').withAttribute('gone', 1))],
        {
          second: [
            onRequest((request) =>
              request.withAttribute('role', `${request.getAttribute('user')}'s`).withoutAttribute('gone'),
            ),
          ],
          routes: { 'GET /': (route) => route.json([route.request().attributes, route.state]) },
        },
      );
      const expected = { user: 'ann', role: "ann's" };
      expect((await app.ask('/')).json).toEqual([expected, host.kind === 'fastify' ? null : expected]);
    });

    it('requestOf says so where no queue has run', async () => {
      const app = await host.start(null, {
        routes: { 'GET /': (route) => route.request() },
        onError: (error, route) => route.send(error.message),
      });
      expect((await app.ask('/')).text).toMatch(/passed through a queue/);
    });
  });

  describe('3. a parsed body', () => {
    it.each([undefined, 'behind'])("becomes the host's (native parser: %s), and the bytes stay", async (parser) => {
      const change = onRequest((request) => request.withParsedBody({ ...request.getParsedBody(), added: 1 }));
      const app = await host.start([new JsonContentHandler(), change], {
        parser,
        routes: { 'POST /': async (route) => route.json([route.body, await route.request().text()]) },
      });
      expect((await app.ask('/', { json: { a: 1 } })).json).toEqual([{ a: 1, added: 1 }, '{"a":1}']);
    });

    it('is kept when the queue never read the bytes', async () => {
      const app = await host.start([onRequest((request) => request.withParsedBody([]))], {
        parser: 'behind',
        routes: echo,
      });
      expect((await app.ask('/echo', { json: { a: 1 } })).json).toEqual({ body: [] });
    });

    it('may be of a type or an encoding that the host does not know', async () => {
      const app = await host.start([new FormContentHandler(), new JsonContentHandler()], { routes: echo });
      const form = { 'content-type': 'application/x-www-form-urlencoded' };
      expect((await app.ask('/echo', { body: 'a[]=1', headers: form })).json).toEqual({ body: { a: ['1'] } });
      const zipped = { 'content-type': 'application/a+json', 'content-encoding': 'gzip' };
      expect((await app.ask('/echo', { body: gzipSync('[1]'), headers: zipped })).json).toEqual({ body: [1] });
    });

    it('reaches a second mount, empty or not', async () => {
      const second = [async (request) => HttpResponse.json([request.getParsedBody(), await request.text()])];
      const app = await host.start([new JsonContentHandler()], { second, routes: echo });
      expect((await app.ask('/echo', { json: {} })).json).toEqual([{}, '{}']);
    });

    // Fastify parses after every onRequest hook.
    if (host.kind === 'fastify') return;

    it('comes from a native parser in front, and the bytes are a clear error', async () => {
      const show = async (request) => HttpResponse.json([request.getParsedBody(), await request.text().catch(String)]);
      const app = await host.start([show], { parser: 'front' });
      for (const json of [{ a: 1 }, {}]) {
        expect((await app.ask('/', { json })).json).toEqual([json, expect.stringMatching(/native body parser/)]);
      }
      expect((await app.ask('/', { body: 'skipped', headers: octets })).json).toEqual([null, 'skipped']);
    });
  });

  describe('4. the bytes', () => {
    it.each([
      ['text()', (request) => request.text()],
      ['stream()', (request) => request.body.stream().toArray()],
      ['a part of stream()', (request) => request.body.stream().take(1).toArray()],
    ])('reach a native parser after %s', async (_, look) => {
      const peek = onRequest(async (request) => {
        await look(request);
        return request;
      });
      const app = await host.start([peek], { parser: 'behind', routes: echo });
      for (const json of [{ a: 1 }, { a: 'é'.repeat(500_000) }]) {
        expect((await app.ask('/echo', { json })).json).toEqual({ body: json });
      }
      const headers = { 'content-type': 'application/json' };
      expect((await app.ask('/echo', { chunks: ['{"a"', ':2}'], headers })).json).toEqual({ body: { a: 2 } });
    });

    it('reach the route while the queue is streaming them too', async () => {
      const count = async (request, next) => {
        const [chunks, response] = await Promise.all([request.body.stream().toArray(), next(request)]);
        return response.withHeader('x-digest', digest(Buffer.concat(chunks)));
      };
      const app = await host.start([count], { routes: hashing });
      const { text, headers } = await app.ask('/hash', { body: large, headers: octets });
      expect([text, headers['x-digest']]).toEqual([digest(large), digest(large)]);
    });

    it('of an empty chunked body end for the route too', async () => {
      const peek = onRequest(async (request) => request.withAttribute('text', await request.text()));
      const app = await host.start([peek], { routes: hashing });
      expect((await app.ask('/hash', { chunks: [], headers: octets })).text).toBe(digest(''));
    });

    it('are not limited if nobody reads them, or if the refusal is caught', async () => {
      const attempt = onRequest(async (request) => {
        if (request.query.read) await expect(request.text()).rejects.toMatchObject({ status: 413 });
        return request;
      });
      const app = await host.start([attempt], { routes: hashing, options: { bodyLimit: 1000 } });
      for (const path of ['/hash', '/hash?read=1']) {
        expect((await app.ask(path, { chunks: [large], headers: octets })).text).toBe(digest(large));
      }
    });

    it('are a clear error for a route once the queue has streamed more than the limit', async () => {
      const drain = onRequest(async (request) => request.withAttribute('all', await request.body.stream().toArray()));
      const app = await host.start([new ExceptionHandler(), drain], { routes: hashing, options: { bodyLimit: 1000 } });
      const { status, text } = await app.ask('/hash', { body: large, headers: octets });
      expect([status, text]).toEqual([413, expect.stringMatching(/not kept for the routes/)]);
    });

    it('are a clear error for the queue once a native parser has taken them', async () => {
      const late = async (request, next) => (await next(request)).withBody(await request.text().catch(String));
      const app = await host.start([late], { parser: 'behind', routes: echo });
      expect((await app.ask('/echo', { json: [1] })).text).toMatch(/native body parser/);
    });
  });

  describe('5. a middleware that answers', () => {
    const front = (route) => route.header('x-front', 'a').header('set-cookie', 'front=1').header('vary', 'Origin');
    const routes = { 'GET /': (route) => route.header('x-route', 'b').header('x-front', 'changed').send('route') };
    const fresh = new HttpResponse('new', { status: 202, headers: { 'set-cookie': 'new=1', vary: 'Accept' } });

    it.each([
      ['instead of the routes', () => fresh],
      ['after them', (request, next) => next(request).then(() => fresh)],
    ])('%s keeps the headers set in front, and no others', async (_, answer) => {
      const app = await host.start([answer], { front, routes });
      const { status, text, headers } = await app.ask('/');
      expect([status, text]).toEqual([202, 'new']);
      expect(headers).toMatchObject({ 'x-front': 'a', 'set-cookie': ['front=1', 'new=1'], vary: 'Origin, Accept' });
      expect([headers['x-route'], headers['content-type'], headers.etag]).toEqual([undefined, undefined, undefined]);
    });

    it('skips the routes, and may replace or remove those headers', async () => {
      const route = vi.fn();
      const answer = () => HttpResponse.text('no').withHeader('x-front', 'mine').withoutHeader('set-cookie');
      const app = await host.start([pass, answer], { front, routes: { 'GET /': route } });
      const { headers } = await app.ask('/');
      expect([route.mock.calls.length, headers['x-front'], headers['set-cookie']]).toEqual([0, 'mine', undefined]);
    });

    it('sends its Content-Type as it is', async () => {
      const app = await host.start([() => new HttpResponse('{}', { headers: { 'content-type': 'application/json' } })]);
      expect((await app.ask('/')).headers).toMatchObject({ 'content-type': 'application/json', 'content-length': '2' });
    });
  });
});
