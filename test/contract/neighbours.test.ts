// A queue that fails, gives up or rewrites, and the native middleware on either side of it.
import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import cookie from '@fastify/cookie';
import compression from 'compression';
import express5 from 'express';
import session from 'express-session';
import express4 from 'express4';
import Fastify from 'fastify';
import Koa3 from 'koa';
import Koa2 from 'koa2';
import { ExceptionHandler, HttpError } from 'relayware';
import { toExpress } from 'relayware/express';
import { toFastify } from 'relayware/fastify';
import { toKoa } from 'relayware/koa';
import { describe, expect, it } from 'vitest';
import { gate, open } from '../support/client.js';
import { serve } from '../support/hosts.js';
import { onRequest, onResponse, pass, timeout } from '../support/middleware.js';

const summary = ({ status, text }) => `${status} ${text}`;
const catcher = new ExceptionHandler(undefined, { onError() {} });
const fail = () => {
  throw new Error('route');
};
const failAfterwards = onResponse(async (response) => {
  await response.text();
  throw new HttpError(418, 'queue');
});

describe.each([
  ['Express 4', express4],
  ['Express 5', express5],
])('%s', (_, express) => {
  it.each([
    ['express-session', session({ secret: 'secret', resave: false, saveUninitialized: true })],
    ['compression', compression()],
  ])("answers the queue's error after %s has ended the route's response", async (_, wrapper) => {
    const app = express().use(toExpress(failAfterwards), wrapper, (_req, res) => res.send('x'.repeat(5000)));
    expect((await (await serve(app)).ask('/', { headers: { 'accept-encoding': 'gzip' } })).status).toBe(418);
  });

  it.each(['/ok', '/error', '/unknown'])("gives the queue's error to the app's handler after %s", async (path) => {
    const app = express()
      .use(toExpress(failAfterwards))
      .get('/ok', (_req, res) => res.send('ok'))
      .get('/error', fail)
      .use((error, _req, res, _next) => res.status(500).send(error.message));
    expect(summary(await (await serve(app)).ask(path))).toBe('500 queue');
  });

  it('does not run middleware in front again for a rewrite', async () => {
    let runs = 0;
    const app = express()
      .use((_req, _res, next) => next(void runs++))
      .get('/old', toExpress(onRequest((request) => request.withUri('/new'))))
      .get('/new', (_req, res) => res.send(`${runs} run`));
    expect((await (await serve(app)).ask('/old')).text).toBe('1 run');
  });
});

describe.each([
  ['Koa 2', Koa2],
  ['Koa 3', Koa3],
])('%s', (_, Koa) => {
  it('keeps a timeout from a late route while middleware in front still work', async () => {
    const late = gate();
    const app = new Koa()
      .use((_ctx, next) => next().then(() => late.opened))
      .use(toKoa(timeout(5)))
      .use(async (ctx) => {
        await sleep(40);
        ctx.body = 'late';
        late.open();
      });
    expect(summary(await (await serve(app.callback())).ask('/'))).toBe('504 timeout');
  });

  it("closes a late route's stream, and survives its failure", async () => {
    let stream;
    const app = new Koa().on('error', () => {}).use(toKoa(timeout(5)));
    app.use(async (ctx) => {
      await sleep(40);
      stream = createReadStream(new URL('no-such-file', import.meta.url));
      ctx.body = stream;
    });
    expect((await (await serve(app.callback())).ask('/')).status).toBe(504);
    await expect.poll(() => stream?.closed).toBe(true);
  });

  it.each([20, 700])("gives middleware in front a route's error %i ms after the client has left", async (delay) => {
    const [started, outcome] = [gate(), gate()];
    const app = new Koa().use((_ctx, next) => next().then(outcome.open, outcome.open)).use(toKoa(pass));
    app.use(async () => {
      started.open();
      await sleep(delay);
      fail();
    });
    const request = open((await serve(app.callback())).port, '/').end();
    await started.opened;
    request.destroy();
    expect((await outcome.opened)?.message).toBe('route');
  });
});

describe('Fastify 5', () => {
  it("sets a cookie from a hook in front on the queue's answer to a route's error", async () => {
    const app = Fastify();
    await app.register(cookie);
    app.addHook('onRequest', async (_request, reply) => void reply.setCookie('a', '1'));
    await app.register(toFastify(catcher));
    const { body, cookies } = await app.get('/', fail).inject('/');
    expect([body, cookies.map(({ name }) => name)]).toEqual(['route', ['a']]);
  });

  it('rejects next() for an error handler that sets a status and rethrows', async () => {
    const app = Fastify();
    await app.register(toFastify(catcher));
    app.setErrorHandler((error, _request, reply) => {
      reply.code(500);
      throw error;
    });
    expect((await app.get('/', fail).inject('/')).body).toBe('route');
  });

  it("keeps a late route out of the answer to the queue's error", async () => {
    const app = Fastify();
    const giveUp = () => sleep(5).then(() => Promise.reject(new HttpError(504, 'timeout')));
    await app.register(toFastify((request, next) => Promise.race([next(request), giveUp()])));
    app.addHook('onSend', (_request, _reply, payload) => sleep(80, payload));
    app.get('/', (_request, reply) => sleep(40).then(() => reply.code(201).header('x-late', '1').send('late')));
    const { statusCode, headers } = await app.inject('/');
    expect([statusCode, headers['x-late']]).toEqual([504, undefined]);
  });
});
