import { Readable } from 'node:stream';
import { setImmediate as tick } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { Hono } from 'hono';
import {
  ExceptionHandler,
  HttpResponse,
  JsonContentHandler,
  ResponseSender,
  SessionHeadersHandler,
  sessionOf,
} from 'relayware';
import { fromFetch, requestOf, toFetch } from 'relayware/fetch';
import { describe, expect, it, vi } from 'vitest';
import { listen } from './listen.js';

const to = (path = '/', init?) => new Request(`https://app.test${path}`, init);
const postJson = (body) => to('/pets', { method: 'POST', body, headers: { 'content-type': 'application/json' } });
const pass = (request, next) => next(request);

/** A route whose stream never ends, with spies on how it is read. */
function endlessRoute() {
  const source = { pull: vi.fn((controller) => controller.enqueue(new Uint8Array(16_384))), cancel: vi.fn() };
  return { ...source, downstream: () => new Response(new ReadableStream(source)) };
}

describe('toFetch', () => {
  const downstream = new Hono()
    .post('/pets', async (c) => c.json({ native: await c.req.json(), parsed: requestOf(c.req.raw).getParsedBody() }))
    .put('/new', async (c) => c.json([c.req.query('q'), c.req.header('x-a'), await c.req.text(), c.env]))
    .get('/visits', (c) => {
      const session = sessionOf(requestOf(c.req.raw));
      session.set('visits', session.get('visits', 0) + 1);
      c.header('set-cookie', 'theme=dark');
      return c.json(session.get('visits'));
    });

  it('gives the routes the changed request and any further arguments, and sends the changed response', async () => {
    const rewrite = async (request, next) => {
      const changed = request.withMethod('PUT').withUri('/new?q=1').withHeader('x-a', '2').withBody('3');
      return (await next(changed)).withStatus(202, 'Fine').withoutHeader('content-type');
    };
    const response = await toFetch(rewrite, { downstream })(to('/old'), { env: 4 });
    expect([response.status, response.statusText, [...response.headers]]).toEqual([202, 'Fine', []]);
    expect(await response.json()).toEqual(['1', '2', '3', { env: 4 }]);
  });

  it('gives the routes every byte of a body that the queue has parsed', async () => {
    const response = await toFetch([new JsonContentHandler()], { downstream })(postJson('[1]'));
    expect(await response.json()).toEqual({ native: [1], parsed: [1] });
  });

  it('limits only a body that the queue reads', async () => {
    const options = { downstream, bodyLimit: 2 };
    const reading = toFetch([new ExceptionHandler(), new JsonContentHandler()], options);
    expect([(await reading(postJson('[1]'))).status, (await toFetch(pass, options)(postJson('[1]'))).status]).toEqual([
      413, 200,
    ]);
  });

  it('carries a session, with each cookie on its own line', async () => {
    const handler = toFetch(['session'], { downstream, resolver: () => new SessionHeadersHandler() });
    const cookies = (await handler(to('/visits'))).headers.getSetCookie();
    expect(cookies).toEqual(['theme=dark', expect.stringMatching(/^relayware.sid=.*; Secure/)]);
    expect(await (await handler(to('/visits', { headers: { cookie: cookies[1] } }))).json()).toBe(2);
  });

  it('answers 404 without a downstream', async () => {
    expect((await toFetch([])(to())).status).toBe(404);
  });

  it('runs the routes at most once, and stops the stream that they gave', async () => {
    const route = endlessRoute();
    const twice = (request, next) => next(request).then(() => next(request));
    await expect(toFetch(twice, route)(to())).rejects.toThrow('at most once');
    await vi.waitFor(() => expect(route.cancel).toHaveBeenCalled());
  });

  it('lets ExceptionHandler answer an error of the routes, and rejects without one', async () => {
    const failing = { downstream: () => Promise.reject(Object.assign(new Error('no'), { status: 409 })) };
    expect((await toFetch(new ExceptionHandler(), failing)(to())).status).toBe(409);
    await expect(toFetch(pass, failing)(to())).rejects.toThrow('no');
  });

  it.each([
    ['HEAD', 200, '4'],
    ['GET', 204, null],
    ['GET', 304, null],
  ])('sends no body for %s with %i', async (method, status, length) => {
    const response = await toFetch(() => new HttpResponse('body', { status }))(to('/', { method }));
    expect([response.body, response.headers.get('content-length')]).toEqual([null, length]);
  });

  it('never sends a wrong length', async () => {
    const answer = (body) => toFetch(() => new HttpResponse(body, { headers: { 'content-length': 3 } }))(to());
    expect((await answer('é')).headers.get('content-length')).toBe('2');
    await expect((await answer(Readable.from(['ab']))).text()).rejects.toThrow('shorter than its Content-Length');
    await expect((await answer(Readable.from(['abcd']))).text()).rejects.toThrow('longer than its Content-Length');
  });

  it('holds the producer back for a slow reader, and stops it when the reader leaves', async () => {
    const route = endlessRoute();
    const reader = (await toFetch(pass, route)(to())).body.getReader();
    await reader.read();
    for (let turn = 0; turn < 50; turn++) await tick();
    expect(route.pull.mock.calls.length).toBeLessThan(10);
    await reader.cancel();
    await vi.waitFor(() => expect(route.cancel).toHaveBeenCalled());
  });

  it('stops a stream that the queue has replaced', async () => {
    const route = endlessRoute();
    await toFetch(async (request, next) => (await next(request)).withBody('other'), route)(to());
    await vi.waitFor(() => expect(route.cancel).toHaveBeenCalled());
  });

  it('leaves a stream open for a new body that is built on it', async () => {
    async function* upper(body) {
      for await (const chunk of body.stream()) yield String(chunk).toUpperCase();
    }
    const shout = (request, next) => next(request).then((response) => response.withBody(upper(response.body)));
    expect(await (await toFetch(shout, { downstream: () => new Response('hi') })(to())).text()).toBe('HI');
  });

  it('passes an abort to the queue and the routes', async () => {
    const [controller, signals] = [new AbortController(), []];
    const note = (request, next) => signals.push(request.signal) && next(request);
    const hang = (request) => new Promise(() => signals.push(request.signal));
    const pending = toFetch(note, { downstream: hang })(to('/', { signal: controller.signal }));
    controller.abort();
    await expect(pending).rejects.toMatchObject({ name: 'AbortError' });
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, true]);
  });

  it('wraps the global fetch', async () => {
    const url = await listen((_req, res) => res.setHeader('content-encoding', 'gzip').end(gzipSync('hi')));
    const response = await toFetch(pass, { downstream: fetch })(new Request(url));
    expect([response.headers.has('content-encoding'), await response.text()]).toEqual([false, 'hi']);
  });

  it('explains misuse', async () => {
    expect(() => toFetch([], { downstream: {} })).toThrow('downstream must be a function');
    expect(() => requestOf(to())).toThrow('c.req.raw');
    await expect(toFetch([])('/path')).rejects.toThrow('takes a web Request, not a string');
    await expect(toFetch(new ResponseSender())(to())).rejects.toThrow('no connection');
  });
});

it('a queue behind another has its attributes and its parsed body, and one that is called as a client has not', async () => {
  const inner = toFetch((request) => HttpResponse.json([request.getAttribute('tenant'), request.getParsedBody()]));
  const tenant = (request, next) => next(request.withAttribute('tenant', 'shop'));
  const outer = toFetch([tenant, new JsonContentHandler()], { downstream: inner });
  expect(await (await outer(postJson('[1]'))).json()).toEqual(['shop', [1]]);
  const client = toFetch([tenant, new JsonContentHandler(), fromFetch(inner)]);
  expect(await (await client(postJson('[1]'))).json()).toEqual([null, null]);
});
