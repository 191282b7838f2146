import { once } from 'node:events';
import http2 from 'node:http2';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import Fastify from 'fastify';
import Koa3 from 'koa';
import Koa2 from 'koa2';
import { HttpResponse, JsonContentHandler } from 'relayware';
import { toFastify } from 'relayware/fastify';
import { toKoa } from 'relayware/koa';
import { toNode } from 'relayware/node';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { gate } from '../support/client.js';
import { onRequest, onResponse, stamp } from '../support/middleware.js';

const textOf = async (stream) => String(Buffer.concat(await stream.toArray()));
const koaServer = (Koa) => (queue) => {
  const echo = async (ctx) => {
    ctx.body = `<${await textOf(ctx.req)}>`;
  };
  return http2.createServer(
    new Koa()
      .on('error', () => {})
      .use(toKoa(queue))
      .use(echo)
      .callback(),
  );
};

// Express does not run on HTTP/2. Each app answers with the bytes that it was sent, in angle brackets.
describe.each([
  ['Koa 2', koaServer(Koa2)],
  ['Koa 3', koaServer(Koa3)],
  [
    'node:http2',
    (queue) => http2.createServer(toNode(queue, { handler: async (req, res) => res.end(`<${await textOf(req)}>`) })),
  ],
  [
    'Fastify 5',
    async (queue) => {
      const app = Fastify({ http2: true }).register(toFastify(queue));
      await app.all('/', async (request) => `<${request.body ?? ''}>`).ready();
      return app.server;
    },
  ],
])('HTTP/2 on %s', (name, makeServer) => {
  async function start(queue) {
    const server = await makeServer(queue);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const session = http2.connect(`http://127.0.0.1:${server.address().port}`);
    const warn = vi.spyOn(process, 'emitWarning');
    onTestFinished(() => {
      session.destroy();
      server.close();
      expect(warn).not.toHaveBeenCalled();
      warn.mockRestore();
    });
    const open = (method = 'POST') =>
      session
        .request({ ':method': method, ...(method === 'POST' && { 'content-type': 'text/plain' }) })
        .on('error', () => {});
    const ask = async (body, method) => {
      const stream = open(method).end(body);
      const [headers] = await once(stream, 'response');
      return { headers, text: await textOf(stream) };
    };
    return { open, ask };
  }

  // Koa 2 never answers HEAD over HTTP/2, with or without a queue.
  it.skipIf(name === 'Koa 2')('does not abort the signal of a HEAD request that was answered', async () => {
    let signal;
    const app = await start([
      (request) => {
        ({ signal } = request);
        return HttpResponse.text('whole');
      },
    ]);
    expect((await app.ask(undefined, 'HEAD')).headers[':status']).toBe(200);
    await sleep(20);
    expect(signal.aborted).toBe(false);
  });

  it('passes a response on, and hides the pseudo-headers', async () => {
    const show = async (request, next) =>
      (await next(request)).withHeader(
        'x-request',
        `${request.protocolVersion} ${request.uri.host} ${Object.keys(request.headers)}`,
      );
    const { ask } = await start([stamp, show, new JsonContentHandler()]);
    expect(await ask('a')).toMatchObject({
      text: '<a>',
      headers: { 'x-seen': '200', 'x-request': '2.0 127.0.0.1 content-type' },
    });
    // Koa 2 never answers HEAD over HTTP/2, with or without a queue.
    if (name === 'Koa 2') return;
    expect(await ask(undefined, 'HEAD')).toMatchObject({ text: '', headers: { 'x-seen': '200' } });
  });

  it('gives the routes a body that the queue has read, or has replaced', async () => {
    const body = 'x'.repeat(300_000);
    const look = onRequest(async (request) => request.withAttribute('text', await request.text()));
    expect((await (await start(look)).ask(body)).text).toBe(`<${body}>`);
    expect((await (await start(onRequest((request) => request.withBody('new')))).ask(body)).text).toBe('<new>');
  });

  it.each(['text', 'a stream'])('sends %s in place of the answer, without what HTTP/2 forbids', async (kind) => {
    const replace = onResponse((response) =>
      response
        .withStatus(201, 'Made')
        .withBody(kind === 'text' ? 'new' : Readable.from(['ne', 'w']))
        .withHeader('transfer-encoding', 'chunked'),
    );
    expect(await (await start(replace)).ask('a')).toMatchObject({ text: 'new', headers: { ':status': 201 } });
  });

  it('fails the read of a cancelled upload', async () => {
    const [started, outcome] = [gate(), gate()];
    const look = async (request) => {
      started.open();
      outcome.open(await request.text().catch((error) => error.status));
      return new HttpResponse();
    };
    const stream = (await start(look)).open();
    stream.write('half');
    await started.opened;
    stream.destroy(new Error('cancelled'));
    expect(await outcome.opened).toBe(400);
  });

  it('stops a stream and aborts the signal when the client cancels', async () => {
    const source = new PassThrough();
    let signal;
    const answer = (request) => {
      signal = request.signal;
      return new HttpResponse(source);
    };
    const stream = (await start(answer)).open('GET');
    await once(stream, 'response');
    stream.close(http2.constants.NGHTTP2_CANCEL);
    await vi.waitFor(() => expect([source.destroyed, signal.aborted]).toEqual([true, true]));
  });
});
