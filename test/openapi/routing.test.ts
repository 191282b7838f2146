import { HttpRequest } from 'relayware';
import {
  InvalidBody,
  InvalidPath,
  InvalidQueryArgs,
  InvalidSecurity,
  MultipleOperationsMismatchForRequest,
  NoOperation,
  NoPath,
  OperationAddress,
  ValidatorBuilder,
} from 'relayware/openapi';
import { describe, expect, it } from 'vitest';
import { documentOf, failure, integer, json, OK, object, requestOf, string, validatorOf } from './support.js';

const get = (rest = {}) => ({ get: { responses: OK, ...rest } });
const inPath = (name, schema) => ({ parameters: [{ name, in: 'path', required: true, schema }] });
const needsQuery = { parameters: [{ name: 'q', in: 'query', required: true, schema: string }] };

describe('paths', () => {
  it('gives the address, the operationId and the parameters', async () => {
    const match = await validatorOf(
      documentOf({ '/pets/{id}': get({ operationId: 'show', ...inPath('id', integer) }) }),
    )('GET /pets/7');
    expect(match).toBeInstanceOf(OperationAddress);
    expect({ ...match }).toEqual({
      path: '/pets/{id}',
      method: 'get',
      operationId: 'show',
      params: { path: { id: 7 }, query: {}, header: {}, cookie: {} },
      body: undefined,
    });
  });

  it('holds a request to the more concrete path alone', async () => {
    const validate = validatorOf(
      documentOf({ '/a/{x}/{y}': get(), '/a/{x}/c': get(needsQuery), '/a/{x}/{y}.png': get(needsQuery) }),
    );
    await expect(validate('GET /a/b/c')).rejects.toThrow(InvalidQueryArgs);
    await expect(validate('GET /a/b/c.png')).rejects.toThrow(InvalidQueryArgs);
    expect((await validate('GET /a/b/d')).path).toBe('/a/{x}/{y}');
  });

  it('goes on to a template for a method that the concrete path lacks, as hosts do', async () => {
    const validate = validatorOf(documentOf({ '/pets/mine': get(), '/pets/{id}': { delete: {} } }));
    expect((await validate('DELETE /pets/mine')).path).toBe('/pets/{id}');
    const error = await failure(validate('PUT /pets/mine'));
    expect(error).toBeInstanceOf(NoOperation);
    expect(error).toMatchObject({ status: 405, headers: { Allow: 'GET, DELETE' } });
  });

  it.each([
    ['/files/{name}.{type}', '/files/a.tar.gz', { name: 'a.tar', type: 'gz' }],
    ['/compare/{base}...{head}', '/compare/v1.0...v1.1', { base: 'v1.0', head: 'v1.1' }],
    ['/v{n}:run', '/v2:run', { n: '2' }],
    ['/at/{x},{y}', '/at/a%2Cb,c', { x: 'a,b', y: 'c' }],
    ['/café/{x}', '/caf%C3%A9/%2541', { x: '%41' }],
    ['/items/{id}#archive', '/items/1', { id: '1' }],
    ['/{__proto__}', '/a', JSON.parse('{"__proto__":"a"}')],
  ])('reads %s from %s', async (template, path, values) => {
    expect((await validatorOf(documentOf({ [template]: get() }))(`GET ${path}`)).params.path).toEqual(values);
  });

  it.each(['/PETS/1', '/pets/1/', '/pets/', '//pets/1', '/pets', '*'])('has no path %s', async (path) => {
    const error = await failure(validatorOf(documentOf({ '/pets/{id}': get() }))(`GET ${path}`));
    expect(error).toBeInstanceOf(NoPath);
    expect(error).toMatchObject({ status: 404, reason: 'missing' });
  });

  it('tells a path from its twin with a slash where both are documented', async () => {
    const validate = validatorOf(documentOf({ '/pets': get(), '/pets/': get() }));
    expect([(await validate('GET /pets')).path, (await validate('GET /pets/')).path]).toEqual(['/pets', '/pets/']);
  });

  it('takes HEAD for GET', async () => {
    await expect(validatorOf(documentOf({ '/pets': get(needsQuery) }))('HEAD /pets')).rejects.toThrow(InvalidQueryArgs);
  });

  describe('that fit equally well', () => {
    const paths = {
      '/things/{id}': get(inPath('id', integer)),
      '/things/{slug}': get(inPath('slug', { pattern: '^[a-z]+$' })),
    };

    it('takes the first that accepts the request', async () => {
      const validate = validatorOf(documentOf(paths));
      expect([(await validate('GET /things/4')).path, (await validate('GET /things/ab')).path]).toEqual(
        Object.keys(paths),
      );
    });

    it('says why each refused it', async () => {
      const error = await failure(validatorOf(documentOf(paths))('GET /things/A'));
      expect(error).toBeInstanceOf(MultipleOperationsMismatchForRequest);
      expect(error.status).toBe(400);
      expect(error.failures.map(({ address }) => address.path)).toEqual(Object.keys(paths));
    });

    it('does not let an open operation stand in for a guarded one', async () => {
      const components = { securitySchemes: { key: { type: 'http', scheme: 'bearer' } } };
      const guarded = { '/admin/{page}': get({ security: [{ key: [] }] }), '/{user}/profile': get() };
      await expect(validatorOf(documentOf(guarded, { components }))('GET /admin/profile')).rejects.toThrow(
        InvalidSecurity,
      );
    });
  });
});

describe('servers', () => {
  it.each([
    [{ url: 'https://api.example.com/v1/' }, ['/v1/pets', 'http://other.test/v1/pets'], ['/pets']],
    [{ url: 'https://api.example.com' }, ['/pets'], ['/api.example.com/pets']],
    [{ url: 'api.example.com:8443/v1' }, ['/v1/pets'], ['/pets']],
    [{ url: './v1.2' }, ['/v1.2/pets'], ['/pets']],
    [
      { url: '{scheme}://{host}/v1', variables: { scheme: { default: 'https' }, host: { default: 'a.test' } } },
      ['/v1/pets'],
      ['/pets'],
    ],
    [{ url: '{root}/v1', variables: { root: { default: 'https://a.test/shop' } } }, ['/shop/v1/pets'], ['/v1/pets']],
    [{ url: '{host}/v1', variables: { host: { default: 'a.test' } } }, ['/v1/pets'], ['/pets']],
    [{ url: '/t/{tenant}', variables: { tenant: { default: 'demo' } } }, ['/t/demo/pets', '/t/acme/pets'], ['/t/pets']],
    [
      { url: '/{v}', variables: { v: { default: 'v1', enum: ['v1', 'beta/v2'] } } },
      ['/v1/pets', '/beta/v2/pets'],
      ['/v3/pets'],
    ],
  ])('matches only the path of %j', async (server, found, unknown) => {
    const validate = validatorOf(documentOf({ '/pets': get() }, { servers: [server] }));
    for (const path of found) expect((await validate(`GET ${path}`)).params.path).toEqual({});
    for (const path of unknown) await expect(validate(`GET ${path}`)).rejects.toThrow(NoPath);
  });

  it("prefers an operation's servers to its path's, and those to the document's", async () => {
    const item = { servers: [{ url: '/item' }], get: {}, put: { servers: [{ url: '/own' }] } };
    const validate = validatorOf(documentOf({ '/a': item, '/': get() }, { servers: [{ url: '/root' }] }));
    for (const line of ['GET /item/a', 'PUT /own/a', 'GET /root', 'GET /root/']) await validate(line);
    await expect(validate('GET /root/a')).rejects.toThrow(NoPath);
    await expect(validate('PUT /item/a')).rejects.toThrow(NoOperation);
  });
});

describe('the other validators', () => {
  const webhooks = { adopted: { post: { requestBody: json(object({ id: { ...integer, readOnly: true } }, ['id'])) } } };
  const builder = new ValidatorBuilder().fromSchema(
    documentOf({ '/pets/{id}': get(inPath('id', integer)) }, { servers: [{ url: '/v1' }], webhooks }),
  );
  const routed = async (path, method, request) =>
    (await builder.getRoutedRequestValidator()).validate(new OperationAddress(path, method), request);

  it('validates an outgoing request', async () => {
    const validator = await builder.getRequestValidator();
    expect((await validator.validate(new HttpRequest('GET', 'https://a.test/v1/pets/3'))).params.path).toEqual({
      id: 3,
    });
    expect(validator.getSchema().info.title).toBe('Test');
    await expect(validator.validate(new Request('https://a.test'))).rejects.toThrow(
      'needs an HttpRequest of relayware, not a',
    );
  });

  it.each(['/v1/pets/3', '/pets/3'])('takes %s for a named operation', async (path) => {
    expect((await routed('/pets/{id}', 'GET', requestOf(`GET ${path}`))).params.path).toEqual({ id: 3 });
  });

  it.each([
    ['/pets/{id}', 'get', '/cats/3', InvalidPath],
    ['/pets/{id}', 'get', '/pets/x', InvalidPath],
    ['/cats', 'get', '/cats', NoPath],
    ['/pets/{id}', 'put', '/pets/3', NoOperation],
  ])('refuses %s %s at %s', async (template, method, path, kind) => {
    await expect(routed(template, method, requestOf(`GET ${path}`))).rejects.toThrow(kind);
  });

  it('validates a webhook by name, at any URL, as a message from the API', async () => {
    expect((await routed('adopted', 'post', requestOf('POST /hooks/1', { json: { id: 1 } }))).body).toEqual({ id: 1 });
    await expect(routed('adopted', 'post', requestOf('POST /hooks/1', { json: {} }))).rejects.toThrow(InvalidBody);
    await expect(validatorOf(builder)('POST /v1/adopted')).rejects.toThrow(NoPath);
  });
});
