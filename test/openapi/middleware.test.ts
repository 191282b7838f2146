import { Readable } from 'node:stream';
import { Dispatcher, HttpError, HttpResponse, Relay } from 'relayware';
import { InvalidBody, NoResponseCode, SlimAdapter, ValidationMiddlewareBuilder } from 'relayware/openapi';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { documentOf, integer, json, object, requestOf, string } from './support.js';

const pet = { ...object({ name: { ...string, maxLength: 5 } }, ['name']), additionalProperties: false };
const securitySchemes = {
  basic: { type: 'http', scheme: 'basic' },
  oauth: { type: 'oauth2', flows: {} },
  header: { type: 'apiKey', in: 'header', name: 'X-Key' },
  query: { type: 'apiKey', in: 'query', name: 'key' },
  cookie: { type: 'apiKey', in: 'cookie', name: 'sid' },
};
const paths = {
  '/pets': {
    post: { requestBody: json(pet), responses: { 200: json(integer) } },
    get: { responses: { 200: json(integer) } },
  },
  '/either': { get: { security: [{ basic: [] }, { oauth: ['read'] }] } },
  '/all': { post: { security: [{ header: [], query: [], cookie: [] }], requestBody: json(pet) } },
};
const builder = new ValidationMiddlewareBuilder().fromSchema(documentOf(paths, { components: { securitySchemes } }));

async function send(line, init?, options?, route = () => HttpResponse.json(1)) {
  return new Dispatcher([await builder.getValidationMiddleware(options), route]).dispatch(requestOf(line, init));
}

function standardError() {
  const spy = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe('requests', () => {
  it('go on with the parsed body and the match', async () => {
    const route = vi.fn(() => HttpResponse.json(1));
    await send('POST /pets', { json: { name: 'Rex' } }, {}, route);
    const [request] = route.mock.calls[0];
    expect(request.getParsedBody()).toEqual({ name: 'Rex' });
    expect(request.getAttribute('openapi')).toMatchObject({ path: '/pets', method: 'post', body: { name: 'Rex' } });
  });

  it('are refused with problem details that quote no value', async () => {
    const response = await send('POST /pets', { json: { name: 'hunter2' } });
    const message = 'The value at /name in the request body must have at most 5 characters';
    expect([response.status, response.getHeaderLine('content-type')]).toEqual([400, 'application/problem+json']);
    expect(await response.json()).toEqual({
      type: 'about:blank',
      title: 'Bad Request',
      status: 400,
      detail: message,
      errors: [{ in: 'body', pointer: '/name', keyword: 'maxLength', message }],
    });
  });

  it('get an answer of bounded length', async () => {
    const body = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`${index}`.padEnd(5000, 'x'), 1]));
    expect((await send('POST /pets', { json: body })).body.size).toBeLessThan(16_000);
    expect((await send(`GET /${'x'.repeat(9000)}`)).body.size).toBeLessThan(1000);
  });

  it.each([
    ['reject', 404],
    ['pass', 200],
  ])('to an unknown path under %s get %i, and 405 for a method', async (unknownPaths, status) => {
    expect((await send('GET /health', {}, { unknownPaths })).status).toBe(status);
    const refused = await send('PUT /pets', {}, { unknownPaths });
    expect([refused.status, refused.getHeaderLine('allow')]).toEqual([405, 'POST, GET']);
  });

  it('are heard by onError, which may answer', async () => {
    const heard = [];
    expect(
      (await send('POST /pets', { json: {} }, { onError: (error, request) => heard.push(error, request.method) }))
        .status,
    ).toBe(400);
    expect(heard).toEqual([expect.any(InvalidBody), 'POST']);
    expect(
      (await send('POST /pets', { json: {} }, { onError: async () => new HttpResponse(null, { status: 422 }) })).status,
    ).toBe(422);
  });
});

describe('responses', () => {
  it('that break the document become a 500 that tells only the log why', async () => {
    const log = standardError();
    const response = await send('GET /pets', {}, {}, () => HttpResponse.json('one'));
    expect(response.status).toBe(500);
    expect(await response.text()).not.toContain('integer');
    expect(log).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('GET /pets'), expect.any(InvalidBody));
  });

  it('are left alone without validateResponses', async () => {
    expect((await send('GET /pets', {}, { validateResponses: false }, () => HttpResponse.json('one'))).status).toBe(
      200,
    );
  });

  it.each([
    [429, 429],
    [503, 503],
    [202, 500],
    [304, 500],
  ])('with the undocumented status %i are reported, and sent as %i', async (status, sent) => {
    const onError = vi.fn();
    const body = new Readable({ read() {} });
    expect((await send('GET /pets', {}, { onError }, () => new HttpResponse(body, { status }))).status).toBe(sent);
    expect(onError).toHaveBeenCalledExactlyOnceWith(expect.any(NoResponseCode), expect.anything());
    expect(body.destroyed).toBe(sent === 500);
  });

  it('may be a 304 that the client asked for', async () => {
    const response = await send(
      'GET /pets',
      { headers: { 'if-none-match': '"a"' } },
      {},
      () => new HttpResponse(null, { status: 304 }),
    );
    expect(response.status).toBe(304);
  });

  it("do not include a route's error, which goes up the queue", async () => {
    const onError = vi.fn();
    await expect(send('GET /pets', {}, { onError }, () => Promise.reject(new InvalidBody([])))).rejects.toThrow(
      InvalidBody,
    );
    expect(onError).not.toHaveBeenCalled();
  });
});

describe('security', () => {
  const authorized = (authorization, options?) => send('GET /either', { headers: { authorization } }, options);

  it.each([
    [`Basic ${btoa('ann:secret')}`, 200],
    ['bearer 1|secret', 200],
    [`Basic ${btoa('secret')}`, 401],
    ['Bearer', 401],
    ['Bearer secret secret', 401],
    ['Token secret', 401],
    [undefined, 401],
  ])('answers the credential %j with %i', async (authorization, status) => {
    const response = await authorized(authorization);
    expect(response.status).toBe(status);
    expect(await response.text()).not.toContain('secret');
    expect(response.getHeaderLine('www-authenticate')).toBe(
      status === 401 ? 'Basic realm="API", charset="UTF-8", Bearer' : '',
    );
  });

  it('asks for every scheme of a requirement, before it reads the body', async () => {
    const headers = { 'x-key': 'a', cookie: 'sid=b', 'content-type': 'application/json' };
    const body = Readable.from(['{']);
    const { errors } = await (await send('POST /all?key=', { headers, body })).json();
    expect(errors).toMatchObject([{ in: 'query', pointer: '/key', keyword: 'required' }]);
    expect(body.readableDidRead).toBe(false);
    expect((await send('POST /all?key=c', { headers })).status).toBe(200);
  });

  it.each([
    [true, 200],
    [{ id: 1 }, 200],
    [false, 401],
    [undefined, 401],
  ])('takes %j from a check for %i', async (answer, status) => {
    const oauth = vi.fn(async () => answer);
    expect((await authorized('Bearer abc', { security: { oauth } })).status).toBe(status);
    expect(oauth).toHaveBeenCalledExactlyOnceWith('abc', ['read'], expect.objectContaining({ method: 'GET' }));
  });

  it('does not ask a check about a missing credential, and passes on what it throws', async () => {
    const security = { oauth: () => Promise.reject(new HttpError(403)) };
    expect((await authorized(undefined, { security })).status).toBe(401);
    await expect(authorized('Bearer abc', { security })).rejects.toMatchObject({ status: 403 });
  });
});

it.each([
  [{ security: { oath() {} } }, 'no security scheme "oath"'],
  [{ security: { oauth: true } }, 'must be a function'],
  [{ unknownPaths: 'allow' }, "'reject' or 'pass'"],
  [{ validateResponse: false }, 'no option "validateResponse"'],
])('refuses the options %j', async (options, message) => {
  await expect(builder.getValidationMiddleware(options)).rejects.toThrow(message);
});

it('runs in a Relay through SlimAdapter', async () => {
  const route = (request, response, _next) =>
    response.withHeader('content-type', 'application/json').withBody(`${request.getParsedBody().name.length}`);
  const relay = new Relay([new SlimAdapter(await builder.getValidationMiddleware()), route]);
  const run = (name) =>
    relay.run(requestOf('POST /pets', { json: { name } }), new HttpResponse(null, { headers: { 'x-passed': 'on' } }));
  const [good, bad] = [await run('Rex'), await run(7)];
  expect([await good.json(), good.getHeaderLine('x-passed'), bad.status]).toEqual([3, 'on', 400]);
});
