// A guest's headers become the host's own, and requests with the same ones share their views. None may see another's.
import { HttpResponse } from 'relayware';
import { fromExpress } from 'relayware/express';
import { secureHeaders } from 'relayware/middleware';
import { describe, expect, it } from 'vitest';
import { gate } from '../support/client.js';
import { hosts } from '../support/hosts.js';

const steady = fromExpress((req, res, next) => {
  res
    .setHeader('X-Frame-Options', 'DENY')
    .setHeader('Vary', 'Origin')
    .setHeader('X-Tenant', req.query.tenant ?? 'none');
  next();
});

describe.each(hosts)('$name', (host) => {
  it("keeps a route's changes to a guest's headers from the requests after it", async () => {
    const route = ({ res, query, json }) => {
      if (query.change) res.appendHeader('X-Tenant', 'added').removeHeader('X-Frame-Options');
      json({});
    };
    const { ask } = await host.start([steady], { routes: { 'GET /': route } });
    const seen = [];
    for (const path of ['/', '/', '/?change=1', '/', '/?tenant=a', '/']) {
      const { headers } = await ask(path);
      seen.push(`${headers['x-tenant']} ${headers['x-frame-options']}`);
    }
    expect(seen).toEqual(['none DENY', 'none DENY', 'none, added undefined', 'none DENY', 'a DENY', 'none DENY']);
  });

  it('gives overlapping requests their own headers, also on a response that replaces the route’s', async () => {
    const [arrived, released] = [gate(), gate()];
    const replace = async (request, next) =>
      HttpResponse.text((await next(request)).getHeaderLine('x-tenant'), { status: 202 });
    const route = async ({ query, json }) => {
      if (query.tenant === 'slow') await Promise.all([arrived.open(), released.opened]);
      json({});
    };
    const { ask } = await host.start([replace, steady], { routes: { 'GET /': route } });
    const slow = ask('/?tenant=slow');
    await arrived.opened;
    const quick = await ask('/?tenant=quick');
    released.open();
    for (const [tenant, { text, headers }] of Object.entries({ slow: await slow, quick })) {
      expect([text, headers['x-tenant']]).toEqual([tenant, tenant]);
    }
  });

  it('lets stock middleware overrule a header from in front, whatever a guest has set for another app', async () => {
    const routes = { 'GET /': ({ json }) => json({}) };
    const guest = fromExpress(
      (_req, res, next) => res.setHeader('X-A', '1').setHeader('X-B', '2').setHeader('X-C', '3') && next(),
    );
    const front = ({ res }) => {
      res.removeHeader('X-Powered-By');
      res.setHeader('X-A', '1').setHeader('X-B', '2').setHeader('X-C', '3').setHeader('X-Frame-Options', 'ALLOWALL');
    };
    await (await host.start([guest], { routes })).ask('/');
    const { ask } = await host.start([secureHeaders()], { front, routes });
    expect((await ask('/')).headers['x-frame-options']).toBe('SAMEORIGIN');
  });

  it('lets a guest read and change its headers after it has passed the request on', async () => {
    let read;
    const guest = fromExpress((req, res, next) => {
      res.setHeader('X-One', '1').setHeader('X-Two', '2').setHeader('Vary', 'Origin');
      req.later = () => {
        read = [res.getHeader('x-one'), res.hasHeader('x-two'), res.hasHeader('x-three'), res.getHeaders().vary];
        res.appendHeader('Vary', 'Cookie').setHeader('X-Three', '3').removeHeader('X-Two');
      };
      next();
    });
    const call = (request, next) => {
      request.getAttribute('later')();
      return next(request);
    };
    const { ask } = await host.start([guest, call], { routes: { 'GET /': ({ json }) => json({}) } });
    for (let round = 0; round < 2; round++) {
      const { headers } = await ask('/');
      expect(read).toEqual(['1', true, false, 'Origin']);
      expect(headers).toMatchObject({ 'x-one': '1', 'x-three': '3', vary: 'Origin, Cookie' });
      expect(headers['x-two']).toBeUndefined();
    }
  });

  it('refuses a bad value for a name that it has accepted before', async () => {
    const codes = [];
    const guest = fromExpress((_req, res, next) => {
      res.setHeader('X-Checked', 'fine');
      for (const value of ['a\r\nX-Injected: 1', undefined, ['a', '\n'], '€']) {
        try {
          res.setHeader('X-Checked', value);
        } catch ({ code }) {
          codes.push(code);
        }
      }
      next();
    });
    const { ask } = await host.start([guest], { routes: { 'GET /': ({ json }) => json({}) } });
    expect((await ask('/')).headers['x-checked']).toBe('fine');
    expect(codes).toEqual([
      'ERR_INVALID_CHAR',
      'ERR_HTTP_INVALID_HEADER_VALUE',
      'ERR_INVALID_CHAR',
      'ERR_INVALID_CHAR',
    ]);
  });
});
