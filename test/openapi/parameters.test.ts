import { InvalidCookies, InvalidHeaders, InvalidPath, InvalidQueryArgs, KeywordMismatch } from 'relayware/openapi';
import { describe, expect, it } from 'vitest';
import { documentOf, failure, integer, json, list, object, string, validatorOf } from './support.js';

function operationWith(...parameters) {
  return validatorOf(documentOf({ '/x': { get: { parameters } } }));
}

async function query(schema, text, rest = {}) {
  return (await operationWith({ name: 'v', in: 'query', schema, ...rest })(`GET /x?${text}`)).params.query.v;
}

describe('types', () => {
  it.each([
    [integer, 'v=-12', -12],
    [integer, 'v=3.0', 3],
    [integer, 'v=9007199254740993', 9007199254740993n],
    [{ type: 'number' }, 'v=1.5e2', 150],
    [{ type: 'boolean' }, 'v=false', false],
    [string, 'v=007', '007'],
    [string, 'v', ''],
    [{ type: ['integer', 'null'] }, 'v=', null],
    [{ type: ['string', 'null'] }, 'v=null', 'null'],
    [{ enum: [1, 2, 'all'] }, 'v=2', 2],
    [{ allOf: [{ type: 'number' }, integer] }, 'v=2', 2],
    [{ oneOf: [integer, { enum: ['all'] }] }, 'v=all', 'all'],
    [{ anyOf: [string, { ...integer, maximum: 5 }] }, 'v=5', 5],
    [{ anyOf: [string, { ...integer, maximum: 5 }] }, 'v=6', '6'],
    [{ oneOf: [integer, list(integer)] }, 'v=1&v=2', [1, 2]],
    [{ prefixItems: [string, integer] }, 'v=1&v=1', ['1', 1]],
    [undefined, 'v=1', '1'],
  ])('reads %j from %s', async (schema, text, value) => {
    expect(await query(schema, text)).toEqual(value);
  });

  it.each(['v=', 'v=1.5', 'v=1e3', 'v=0x10', 'v=+1%20', 'v=Infinity', 'v=1&v=2', 'v[]=1', 'v=1&v[a]=2'])(
    'refuses %s for an integer',
    async (text) => {
      await expect(query(integer, text)).rejects.toThrow(InvalidQueryArgs);
    },
  );

  it('checks large integers exactly', async () => {
    const int64 = { ...integer, format: 'int64' };
    expect(await query(int64, 'v=9223372036854775807')).toBe(2n ** 63n - 1n);
    await expect(query(int64, 'v=9223372036854775808')).rejects.toThrow('int64');
    await expect(query({ ...integer, maximum: 2 ** 53 }, 'v=9007199254740993')).rejects.toThrow('at most');
    await expect(query({ ...integer, multipleOf: 2 }, 'v=9007199254740993')).rejects.toThrow('multiple');
    const ids = { ...list(int64), uniqueItems: true };
    expect(await query(ids, 'v=1234567890123456788&v=1234567890123456789')).toHaveLength(2);
    await expect(query(ids, 'v=1234567890123456789&v=1234567890123456789')).rejects.toThrow('duplicates');
  });
});

describe('objects in a query', () => {
  const deep = { style: 'deepObject' };

  it('nests a deepObject', async () => {
    const schema = object({ age: object({ from: integer }), tags: list(string), ids: list(integer) });
    expect(await query(schema, 'v[age][from]=2&v[tags][]=a&v[tags][]=b&v[ids]=1', deep)).toEqual({
      age: { from: 2 },
      tags: ['a', 'b'],
      ids: [1],
    });
  });

  it.each(['v=1', 'v[a]]=2', `v${'[a]'.repeat(40)}=1`])('refuses the deepObject %s', async (text) => {
    await expect(query({ type: 'object' }, text, deep)).rejects.toThrow(InvalidQueryArgs);
  });

  it('keeps __proto__ as data', async () => {
    const value = await query({ type: 'object' }, 'v[__proto__][admin]=1', deep);
    expect(Object.keys(value)).toEqual(['__proto__']);
    expect(value.admin).toBeUndefined();
  });

  it('gives a free-form object what no other parameter takes', async () => {
    const validate = operationWith(
      { name: 'rest', in: 'query', schema: { type: 'object', additionalProperties: integer } },
      { name: 'sort', in: 'query', schema: string },
    );
    expect((await validate('GET /x?a=1&sort=up&b=2')).params.query).toEqual({ rest: { a: 1, b: 2 }, sort: 'up' });
  });

  it('types the properties by the branch that fits', async () => {
    const schema = {
      oneOf: [object({ by: { const: 'id' }, key: integer }), object({ by: { const: 'code' }, key: string })],
    };
    expect(await query(schema, 'by=id&key=12')).toEqual({ by: 'id', key: 12 });
    expect(await query(schema, 'by=code&key=12')).toEqual({ by: 'code', key: '12' });
  });

  it('reads a name that has brackets of its own', async () => {
    const validate = operationWith(
      { name: 'id[]', in: 'query', schema: list(integer) },
      { name: 'id', in: 'query', schema: integer },
    );
    expect((await validate('GET /x?id[]=1&id%5B%5D=2&id=3')).params.query).toEqual({ 'id[]': [1, 2], id: 3 });
  });
});

describe('absent and empty values', () => {
  it('applies a fresh copy of each default', async () => {
    const validate = operationWith(
      { name: 'tags', in: 'query', schema: { ...list(string), default: ['a'] } },
      {
        name: 'page',
        in: 'query',
        style: 'deepObject',
        schema: object({ n: integer, size: { ...integer, default: 20 } }),
      },
      { name: 'X-Depth', in: 'header', schema: { ...integer, default: 0 } },
    );
    (await validate('GET /x')).params.query.tags.push('b');
    expect((await validate('GET /x?page[n]=2')).params).toMatchObject({
      query: { tags: ['a'], page: { n: 2, size: 20 } },
      header: { 'X-Depth': 0 },
    });
  });

  it('takes an empty value for none with allowEmptyValue', async () => {
    expect(await query(integer, 'v=', { allowEmptyValue: true })).toBeUndefined();
  });

  it('reads an empty list', async () => {
    expect(await query(list(integer), 'v=', { explode: false })).toEqual([]);
  });
});

describe('headers and cookies', () => {
  it('joins the lines of a list, and trims its items', async () => {
    const validate = operationWith({ name: 'X-Ids', in: 'header', schema: list(integer) });
    expect((await validate('GET /x', { headers: { 'x-ids': ['1 , 2', '3'] } })).params.header).toEqual({
      'X-Ids': [1, 2, 3],
    });
  });

  it('ignores parameters named Accept, Content-Type and Authorization', async () => {
    const validate = operationWith(
      ...['Accept', 'content-type', 'Authorization'].map((name) => ({ name, in: 'header', required: true })),
    );
    expect((await validate('GET /x')).params.header).toEqual({});
  });

  it("lets an operation override its path's header in another letter case", async () => {
    const header = (name, schema) => [{ name, in: 'header', schema }];
    const validate = validatorOf(
      documentOf({ '/x': { parameters: header('X-A', integer), get: { parameters: header('x-a', string) } } }),
    );
    expect((await validate('GET /x', { headers: { 'x-a': 'b' } })).params.header).toEqual({ 'x-a': 'b' });
  });

  it('takes the first of two cookies, and unquotes it', async () => {
    const validate = operationWith({ name: 'c', in: 'cookie', schema: string });
    expect((await validate('GET /x', { headers: { cookie: 'c="a+%21"; c=b' } })).params.cookie).toEqual({ c: 'a+!' });
  });
});

describe('content', () => {
  const content = json(object({ n: integer }));

  it('parses JSON and does not coerce it', async () => {
    expect(await query(undefined, 'v=%7B"n":1%7D', content)).toEqual({ n: 1 });
    await expect(query(undefined, 'v={"n":"1"}', content)).rejects.toThrow('must be an integer');
    await expect(query(undefined, 'v={secret', content)).rejects.toThrow(/^The query parameter "v" must be JSON$/);
  });

  it('types text', async () => {
    expect(await query(undefined, 'v=4', { content: { 'text/plain': { schema: integer } } })).toBe(4);
  });
});

describe('failures', () => {
  it.each([
    ['query', InvalidQueryArgs, ['GET /x?v=a']],
    ['header', InvalidHeaders, ['GET /x', { headers: { v: 'a' } }]],
    ['cookie', InvalidCookies, ['GET /x', { headers: { cookie: 'v=a' } }]],
  ])('tell a missing %s parameter from a wrong one', async (place, kind, wrong) => {
    const validate = operationWith({ name: 'v', in: place, required: true, schema: integer });
    const [missing, invalid] = [await failure(validate('GET /x')), await failure(validate(...wrong))];
    expect([missing.constructor, invalid.constructor]).toEqual([kind, kind]);
    expect(missing).toMatchObject({
      status: 400,
      reason: 'missing',
      errors: [{ in: place, pointer: '/v', keyword: 'required' }],
    });
    expect(invalid).toMatchObject({ reason: 'invalid', cause: { keyword: 'type', data: 'a' } });
    expect(invalid.cause).toBeInstanceOf(KeywordMismatch);
  });

  it('list the faults of all parameters', async () => {
    const parameters = [
      { name: 'id', in: 'path', schema: integer },
      { name: 'n', in: 'query', schema: list({ ...integer, maximum: 3 }) },
    ];
    const error = await failure(validatorOf(documentOf({ '/{id}': { get: { parameters } } }))('GET /a?n=1&n=4'));
    expect(error).toBeInstanceOf(InvalidPath);
    expect(error.errors).toEqual([
      { in: 'path', pointer: '/id', keyword: 'type', message: 'The path parameter "id" must be an integer' },
      {
        in: 'query',
        pointer: '/n/1',
        keyword: 'maximum',
        message: 'The value at /1 in the query parameter "n" must be at most 3',
      },
    ]);
  });
});
