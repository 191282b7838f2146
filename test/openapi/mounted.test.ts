import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { ValidationMiddlewareBuilder } from 'relayware/openapi';
import { describe, expect, it } from 'vitest';
import { headOf, open } from '../support/client.js';
import { hosts } from '../support/hosts.js';
import { documentOf, integer, json, multipart, object, string } from './support.js';

const pet = object({ age: integer, photo: { ...string, format: 'binary' } }, ['age']);
const types = ['application/json', 'application/x-www-form-urlencoded', 'multipart/form-data'];
const guarded = { parameters: [{ name: 'x-pass', in: 'header', required: true }] };
const builder = new ValidationMiddlewareBuilder().fromSchema(
  documentOf({
    '/pets': {
      post: {
        requestBody: {
          required: true,
          content: { ...Object.fromEntries(types.map((type) => [type, { schema: pet }])), 'image/png': {} },
        },
        responses: { 200: json(object({ age: integer })) },
      },
    },
    '/count': { get: { responses: { 200: json(object({ n: integer })) } } },
    '/events': { get: { responses: { 200: { content: { 'text/event-stream': { schema: string } } } } } },
    '/admin/keys': { get: guarded },
    '/shops/{id}/keys': { get: guarded },
    '/users/me': { get: guarded },
    '/users/all/': { get: guarded },
    '/users/{name}': { get: { parameters: [{ name: 'name', in: 'path', schema: { not: { const: 'top' } } }] } },
    '/users/top': { get: {} },
  }),
);

describe.each(hosts)('on $name', (host) => {
  const start = async (app, options?) => host.start([await builder.getValidationMiddleware(options)], app);
  const echo = {
    'POST /pets': (route) => route.json({ age: route.body.age ?? route.body.length, size: route.body.photo?.size }),
  };

  it.each([undefined, 'front', 'behind'])('gives a route the checked body with the parser %s', async (parser) => {
    const { ask } = await start({ routes: echo, parser });
    const post = async (init) => (await ask('/pets', init)).json;
    expect(await post({ json: { age: 3 } })).toEqual({ age: 3 });
    expect(await post({ headers: { 'content-type': types[0] }, chunks: ['{"age"', ':3}'] })).toEqual({ age: 3 });
    expect(await post({ headers: { 'content-type': types[1] }, body: 'age=3' })).toEqual({ age: 3 });
    expect(await post(multipart(['name=age', '3'], ['name=photo; filename=a', 'ab']))).toEqual({ age: 3, size: 2 });
    expect(await post({ headers: { 'content-type': 'image/png' }, body: 'abc' })).toEqual({ age: 3 });
    expect(await post({ json: { age: '3' } })).toMatchObject({ status: 400, errors: [{ pointer: '/age' }] });
    expect(await post({ method: 'POST' })).toMatchObject({ status: 400, errors: [{ keyword: 'required' }] });
    expect(await post({ headers: { 'content-type': 'text/csv' }, body: 'a' })).toMatchObject({ status: 415 });
  });

  it('answers a body past the limit with 413', async () => {
    const { ask } = await start({ routes: echo, options: { bodyLimit: 5 } });
    expect((await ask('/pets', { json: { age: 3 } })).json).toMatchObject({
      status: 413,
      errors: [{ keyword: 'limit' }],
    });
  });

  it("replaces a route's wrong answer, and keeps its right one for GET and HEAD", async () => {
    const heard = [];
    const routes = { 'GET /count': (route) => route.json({ n: route.query.wrong ?? 1 }) };
    const { ask } = await start({ routes }, { onError: (error) => heard.push(error.name) });
    const answers = [await ask('/count'), await ask('/count', { method: 'HEAD' }), await ask('/count?wrong=a')];
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 500]);
    expect([answers[0].json, heard]).toEqual([{ n: 1 }, ['InvalidBody']]);
  });

  it('lets an event through while its stream is open', async () => {
    const events = new PassThrough();
    events.write('data: 1\n\n');
    const { port } = await start({
      routes: { 'GET /events': (route) => route.header('content-type', 'text/event-stream').send(events) },
    });
    const [chunk] = await once(await headOf(open(port, '/events').end()), 'data');
    expect(String(chunk)).toBe('data: 1\n\n');
  });

  it.each(['reject', 'pass'])('lets no spelling reach a route unchecked under %s', async (unknownPaths) => {
    const reached = [];
    const guard = (route) => route.json(reached.push(route.req.url));
    const routes = {
      ...Object.fromEntries(
        ['/admin/keys', '/shops/:id/keys', '/users/me', '/users/all/'].map((path) => [`GET ${path}`, guard]),
      ),
      'GET /users/top': (route) => route.json({}),
      'GET /users/:name': (route) => (/%74op/.test(route.req.url) ? guard(route) : route.json({})),
    };
    const { ask } = await start({ routes }, { unknownPaths });
    const spellings = [
      '/admin/keys',
      '/ADMIN/Keys',
      '/admin/keys/',
      '/admin//keys',
      '//admin/keys',
      '/%61dmin/keys',
      '/admin%2Fkeys',
      '/admin/keys;a',
      '/admin/keys#a',
      '/admin\\keys#',
      '/admin/./keys',
      '/x/../admin/keys',
      'http://a.test/admin/keys',
      'HTTP://a.test/ADMIN/keys/',
      '/shops//keys',
      '/SHOPS/a%2Fb/keys',
      '/SHOPS/../keys',
      '/SHOPS/a\\b/keys',
      '/users/ME',
      '/users/%6De',
      '/users/me;a',
      '/users/me\\#',
      '/users/all',
      '/users/%74op',
    ];
    for (const path of spellings) {
      for (const method of ['GET', 'HEAD'])
        expect((await ask(path, { method })).status, `${method} ${path}`).toBeGreaterThanOrEqual(400);
    }
    expect(reached).toEqual([]);
    expect((await ask('/users/a%2Fb;c')).status).toBe(200);
    expect((await ask('/admin/keys', { headers: { 'x-pass': '1' } })).status).toBe(200);
  });
});
