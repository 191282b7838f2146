import express from 'express';
import expressSession from 'express-session';
import Koa from 'koa';
import koaSession from 'koa-session';
import { ExceptionHandler, ResponseSender, SessionHeadersHandler, sessionOf } from 'relayware';
import { requestOf, toExpress } from 'relayware/express';
import { toKoa } from 'relayware/koa';
import { describe, expect, it, vi } from 'vitest';
import { hosts, serve } from '../support/hosts.js';

const withCookies = (lines) => ({ headers: { cookie: lines.map((line) => line.split(';')[0]).join('; ') } });
const routes = {
  'GET /count': (route) => {
    const session = sessionOf(route.request());
    session.set('count', session.get('count', 0) + 1);
    route.header('Set-Cookie', 'theme=dark').json({ count: session.get('count') });
  },
  'GET /logout': (route) => {
    sessionOf(route.request()).destroy();
    route.send();
  },
};

describe.each(hosts)('sessions on $name', (host) => {
  it('reach the native routes, with a handler made anew for each request', async () => {
    const { ask } = await host.start(['session'], { routes, options: { resolver: () => new SessionHeadersHandler() } });
    const first = await ask('/count');
    expect(first.headers).toMatchObject({
      'set-cookie': ['theme=dark', expect.stringMatching(/^relayware.sid=[\w-]{43}; Path=\/; HttpOnly; SameSite=Lax$/)],
      pragma: 'no-cache',
    });
    const client = withCookies(first.headers['set-cookie']);
    expect(await ask('/count', client)).toMatchObject({
      text: '{"count":2}',
      headers: { 'set-cookie': ['theme=dark'] },
    });
    expect((await ask('/logout', client)).headers['set-cookie']).toEqual([expect.stringContaining('Max-Age=0')]);
    expect((await ask('/count', client)).json).toEqual({ count: 1 });
  });

  it.each([true, false])('follow the trust-proxy setting %s for Secure', async (trustProxy) => {
    const { ask } = await host.start(new SessionHeadersHandler(), { routes, trustProxy });
    const { headers } = await ask('/count', { headers: { 'x-forwarded-proto': 'https' } });
    expect(headers['set-cookie'][1].includes('; Secure')).toBe(trustProxy);
  });

  it('leave their headers where outer middleware can change them', async () => {
    const outer = async (request, next) => (await next(request)).withoutHeader('Set-Cookie').withoutHeader('Pragma');
    const { headers } = await (await host.start([outer, new SessionHeadersHandler()], { routes })).ask('/count');
    expect([headers['set-cookie'], headers.pragma]).toEqual([undefined, undefined]);
  });

  it('work inside a ResponseSender, and say so when they are put outside one', async () => {
    const right = await host.start([new ResponseSender(), new SessionHeadersHandler()], { routes });
    expect((await right.ask('/count')).headers['set-cookie']).toHaveLength(2);

    const onError = vi.fn();
    const queue = [new ExceptionHandler(null, { onError }), new SessionHeadersHandler(), new ResponseSender()];
    await (await host.start(queue, { routes })).ask('/count');
    await vi.waitFor(() => expect(onError.mock.calls[0][0].message).toContain('put ResponseSender before'));
  });
});

describe('beside the session middleware of a host', () => {
  const CLASH = { status: 500, text: expect.stringContaining('both use the cookie name "sid"') };
  const queue = [
    new ExceptionHandler(null, { onError() {} }),
    new SessionHeadersHandler('', 0, { cookie: { name: 'sid' } }),
  ];

  function expressApp(name, position) {
    const layers = [
      expressSession({ name, secret: 'test', resave: false, saveUninitialized: false }),
      toExpress(queue),
    ];
    const app = express().use(position === 'in front' ? layers : layers.reverse());
    return serve(
      app.use((req, res) => {
        const session = sessionOf(requestOf(req));
        session.set('count', session.get('count', 0) + 1);
        req.session.count = (req.session.count ?? 0) + 1;
        res.json([session.get('count'), req.session.count]);
      }),
    );
  }

  it.each(['in front', 'behind'])('both work under different names, with express-session %s', async (position) => {
    const { ask } = await expressApp('other', position);
    expect((await ask('/', withCookies((await ask('/')).headers['set-cookie']))).json).toEqual([2, 2]);
  });

  it('express-session behind with the same name is an error', async () => {
    expect(await (await expressApp('sid', 'behind')).ask('/')).toMatchObject(CLASH);
  });

  it('express-session in front with the same name is an error once its cookie comes back', async () => {
    const { ask } = await expressApp('sid', 'in front');
    expect(await ask('/', withCookies((await ask('/')).headers['set-cookie'].slice(-1)))).toMatchObject(CLASH);
  });

  it.each([
    ['sid', CLASH],
    ['other', { status: 404 }],
  ])('koa-session in front is an error only with the same name: %s', async (key, answer) => {
    const app = new Koa({ keys: ['test'] });
    const { ask } = await serve(app.use(koaSession({ key }, app)).use(toKoa(queue)).callback());
    expect(await ask('/')).toMatchObject(answer);
  });
});
