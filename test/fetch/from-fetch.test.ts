import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { Hono } from 'hono';
import { Dispatcher, HttpRequest, QueueRequestHandler, Relay } from 'relayware';
import { fromFetch } from 'relayware/fetch';
import { describe, expect, it, vi } from 'vitest';
import { bearer, retry } from '../../examples/fetch-client/middleware.js';
import { listen } from './listen.js';

const send = fromFetch(fetch);

describe('fromFetch with a Hono app', () => {
  const app = new Hono().all('/pets', async (c) => {
    c.header('set-cookie', 'a=1; Expires=Thu, 19 Nov 1981 08:52:00 GMT');
    c.header('set-cookie', 'b=2', { append: true });
    return c.json({ url: c.req.url, headers: c.req.header(), body: await c.req.text() }, 201);
  });

  it.each([
    ['Dispatcher', (queue, request) => new Dispatcher(queue).dispatch(request)],
    ['QueueRequestHandler', (queue, request) => new QueueRequestHandler(queue).handle(request)],
    ['Relay', ([auth, last], request) => new Relay([new Dispatcher([auth]), last]).run(request)],
  ])('ends the queue of a %s', async (_name, run) => {
    const response = await run([bearer('t'), fromFetch(app)], new HttpRequest('PUT', '/pets?a=1', { body: 'Rex' }));
    expect([response.status, response.getHeader('set-cookie').length]).toEqual([201, 2]);
    expect(await response.json()).toEqual({
      url: 'http://localhost/pets?a=1',
      headers: { authorization: 'Bearer t' },
      body: 'Rex',
    });
  });

  it('keeps the encoding of a response that did not come over the network', async () => {
    const zipped = new Hono().get('/', (c) => c.body(gzipSync('hi'), 200, { 'content-encoding': 'gzip' }));
    const response = await fromFetch(zipped.fetch)(new HttpRequest('GET', '/'));
    expect([response.getHeaderLine('content-encoding'), await response.text()]).toEqual(['gzip', 'hi']);
  });

  it('rejects on abort although the handler takes no notice, and cancels its late answer', async () => {
    const [controller, cancel] = [new AbortController(), vi.fn()];
    let answer;
    const late = new Promise((resolve) => {
      answer = resolve;
    });
    const handler = fromFetch(() => late);
    const pending = handler(new HttpRequest('GET', '/', { signal: controller.signal }));
    controller.abort(new Error('enough'));
    await expect(pending).rejects.toThrow('enough');
    answer(new Response(new ReadableStream({ cancel })));
    await vi.waitFor(() => expect(cancel).toHaveBeenCalled());
  });

  it('passes an abort on after a garbage collection', async () => {
    const args = ['--expose-gc', '--import', 'tsx', 'test/fetch/abort-after-gc.ts'];
    expect((await promisify(execFile)(process.execPath, args)).stdout.trim().split('\n')).toEqual([
      'waiting: the handler was told',
      'waiting: AbortError',
      'streaming: the handler was told',
      'streaming: AbortError',
    ]);
  });

  it('does not call the handler after an abort', async () => {
    const handler = vi.fn();
    await expect(fromFetch(handler)(new HttpRequest('GET', '/', { signal: AbortSignal.abort() }))).rejects.toThrow(
      'aborted',
    );
    expect(handler).not.toHaveBeenCalled();
  });

  it('buffers a response up to bodyLimit', async () => {
    const response = await fromFetch(app, { bodyLimit: 5 })(new HttpRequest('GET', '/pets'));
    await expect(response.json()).rejects.toThrow('bodyLimit of 5');
  });

  it('explains misuse', async () => {
    expect(() => fromFetch('https://a.test')).toThrow('must be a function');
    await expect(fromFetch(() => {})(new HttpRequest('GET', '/'))).rejects.toThrow(
      'returned undefined, not a Response',
    );
    await expect(fromFetch(app)(new HttpRequest('GET', '/', { body: 'x' }))).rejects.toThrow('GET request with a body');
  });
});

describe('fromFetch with the global fetch', () => {
  it.each([
    ['gzip', gzipSync('hello')],
    ['deflate', deflateSync('hello')],
    ['GZIP, br', brotliCompressSync(gzipSync('hello'))],
  ])('does not decode %s twice', async (encoding, bytes) => {
    const url = await listen((_req, res) => res.setHeader('content-encoding', encoding).end(bytes));
    const response = await send(new HttpRequest('GET', url));
    expect([await response.text(), Object.keys(response.headers)]).toEqual(['hello', ['date']]);
  });

  it.each([
    ['GET', 'gzip, identity'],
    ['HEAD', 'gzip'],
  ])('keeps the header where fetch decodes nothing: %s with %s', async (method, encoding) => {
    const url = await listen((_req, res) => res.setHeader('content-encoding', encoding).end(gzipSync('hello')));
    const response = await send(new HttpRequest(method, url));
    expect([response.getHeaderLine('content-encoding'), await response.text()]).toEqual([
      encoding,
      method === 'GET' ? 'hello' : '',
    ]);
  });

  it('resends a buffered stream on a retry, and explains one that was not buffered', async () => {
    const bodies = [];
    const url = await listen(async (req, res) => res.writeHead(bodies.push(await text(req)) < 3 ? 503 : 200).end());
    const post = () => new HttpRequest('POST', url, { body: Readable.from(['R', 'ex']) });
    expect((await new Dispatcher([retry(5), send]).dispatch(post())).status).toBe(200);
    expect(bodies).toEqual(['Rex', 'Rex', 'Rex']);

    const unbuffered = post();
    await send(unbuffered);
    await expect(send(unbuffered)).rejects.toThrow('streamed already');
  });

  it('mends a wrong length, and drops the headers of another connection', async () => {
    const url = await listen((req, res) => res.end(JSON.stringify(req.headers)));
    const headers = {
      'content-length': 99,
      'transfer-encoding': 'chunked',
      connection: 'x-hop',
      'x-hop': '1',
      expect: '100-continue',
    };
    const seen = await (await send(new HttpRequest('POST', url, { headers, body: 'é' }))).json();
    expect([seen['content-length'], seen['x-hop'], seen['content-type']]).toEqual(['2', undefined, undefined]);
  });

  it('streams both ways at once', async () => {
    const url = await listen((req, res) => req.pipe(res));
    const upload = new PassThrough();
    upload.write('one');
    const download = (await send(new HttpRequest('POST', url, { body: upload }))).body.stream()[Symbol.asyncIterator]();
    expect(String((await download.next()).value)).toBe('one');
    upload.end('two');
    expect(await text(download)).toBe('two');
  });

  it.each(['abort', 'cancel'])('closes the connection on %s in the middle of a response', async (how) => {
    let closed;
    const url = await listen((_req, res) => {
      closed = once(res, 'close');
      res.write('half');
    });
    const controller = new AbortController();
    const response = await send(new HttpRequest('GET', url, { signal: controller.signal }));
    const reading = response.text();
    if (how === 'abort') controller.abort();
    else response.body.cancel();
    await expect(reading).rejects.toThrow(/abort|Premature close/);
    await closed;
  });

  it('follows redirects unless told not to', async () => {
    const url = await listen((req, res) => res.writeHead(req.url === '/' ? 302 : 200, { location: '/new' }).end());
    const request = new HttpRequest('GET', url);
    expect([(await send(request)).status, (await fromFetch(fetch, { redirect: 'manual' })(request)).status]).toEqual([
      200, 302,
    ]);
  });

  it('refuses a relative URL before it calls fetch', async () => {
    const stub = vi.spyOn(globalThis, 'fetch').mockResolvedValue(new Response());
    await expect(fromFetch(fetch)(new HttpRequest('GET', '/pets'))).rejects.toThrow('needs an absolute URL');
    stub.mockRestore();
  });
});

describe.each([
  ['a string', 'Rex'],
  ['bytes', Buffer.from('Rex')],
  ['a Blob', new Blob(['Rex'], { type: 'text/html' })],
])('a redirect of a POST with %s', (_name, body) => {
  it.each([
    [302, 'GET'],
    [307, 'POST Rex'],
    [308, 'POST Rex'],
  ])('is followed after a %i, and no type is made up', async (status, expected) => {
    const url = await listen(async (req, res) => {
      const seen = [req.method, await text(req), req.headers['content-type']].filter(Boolean).join(' ');
      if (req.url === '/') res.writeHead(status, { location: '/moved' });
      res.end(seen);
    });
    expect(await (await send(new HttpRequest('POST', url, { body }))).text()).toBe(expected);
  });
});
