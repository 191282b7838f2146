import fc from 'fast-check';
import { Dispatcher, forPath, HttpResponse, Relay, ServerRequest } from 'relayware';
import { describe, expect, it } from 'vitest';

const deny = () => new HttpResponse(null, { status: 403 });

async function isGuarded(path, prefix = '/admin') {
  const dispatcher = new Dispatcher([forPath(prefix, deny), () => new HttpResponse()]);
  return (await dispatcher.dispatch(new ServerRequest('GET', path))).status === 403;
}

describe('forPath', () => {
  it.each([
    '/admin',
    '/admin/',
    '/admin/users?x=1',
    '/ADMIN',
    '/%61dmin',
    '/%41DMIN/x',
    '//admin',
    '/admin;jsessionid=1',
    '/admin%2Fusers',
    '/admin\\users',
    '/./admin',
    '/public/../admin',
    '/public/%2e%2E/admin',
    '/admin/../public',
    'http://example.test/admin',
  ])('covers %s', async (path) => {
    expect(await isGuarded(path)).toBe(true);
  });

  it.each(['/', '/administrator', '/admin.css', '/x/admin', '/?/admin', '/%2561dmin', '/%'])(
    'leaves %s',
    async (path) => {
      expect(await isGuarded(path)).toBe(false);
    },
  );

  it('reads its own path as it reads a request', async () => {
    expect(await isGuarded('/api/caf%C3%A9/1', '/API/café/')).toBe(true);
    expect(await isGuarded('/anything', '/')).toBe(true);
  });

  it('covers whatever the URL parser resolves to its path', async () => {
    const segment = fc.constantFrom('admin', 'x', '', '.', '..', '%2e', '%2E%2e', 'x\\..', 'a%2Fb');
    await fc.assert(
      fc.asyncProperty(fc.array(segment, { maxLength: 6 }), async (segments) => {
        const path = `/${segments.join('/')}`;
        return !/^\/admin(\/|$)/.test(new URL(`http://host${path}`).pathname) || isGuarded(path);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  it('takes a queue, and passes the path on whole', async () => {
    const tag = (name) => (request, next) => next(request.withAddedHeader('tag', name));
    const echo = (request) => HttpResponse.json([request.uri.path, request.getHeader('tag')]);
    const dispatcher = new Dispatcher([forPath('/a', [tag('1'), tag('2')]), echo]);
    expect(await (await dispatcher.dispatch(new ServerRequest('GET', '/a/b'))).json()).toEqual(['/a/b', ['1', '2']]);
  });

  it('stands in a double-pass queue', async () => {
    const relay = new Relay([forPath('/admin', deny)]);
    expect((await relay.run(new ServerRequest('GET', '/admin'))).status).toBe(403);
    expect((await relay.run(new ServerRequest('GET', '/'))).status).toBe(200);
  });

  it.each(['admin', '', '/users/:id', '/users/{id}', '/files/*', /admin/])('refuses the path %s', (path) => {
    expect(() => forPath(path, deny)).toThrow(TypeError);
  });
});
