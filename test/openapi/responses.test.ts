import { Readable } from 'node:stream';
import { HttpResponse } from 'relayware';
import {
  InvalidBody,
  InvalidHeaders,
  NoContentType,
  NoResponseCode,
  OperationAddress,
  ValidatorBuilder,
} from 'relayware/openapi';
import { describe, expect, it } from 'vitest';
import { documentOf, failure, integer, json, list, object, ref, string, validatorOf } from './support.js';

function promising(responses, rest?) {
  const builder = new ValidatorBuilder().fromSchema(documentOf({ '/x': { get: { responses } } }, rest));
  return async (response, method = 'get') =>
    (await builder.getResponseValidator()).validate(new OperationAddress('/x', method), response);
}

it.each([
  [404, 'exact'],
  [409, 'range'],
  [503, 'default'],
])('holds status %i to the %s entry', async (status, name) => {
  const check = promising({
    default: json({ const: 'default' }),
    '4xx': json({ const: 'range' }),
    404: json({ const: 'exact' }),
  });
  await check(HttpResponse.json(name, { status }));
  await expect(check(HttpResponse.json('other', { status }))).rejects.toThrow(InvalidBody);
});

it.each([
  ['an undocumented status', new HttpResponse(null, { status: 201 }), NoResponseCode],
  ['no body', new HttpResponse(), InvalidBody],
  ['malformed JSON', HttpResponse.json(1).withBody('{'), InvalidBody],
  ['no Content-Type', new HttpResponse('1'), NoContentType],
  ['another media type', HttpResponse.text('1'), InvalidHeaders],
  ['a wrong header', HttpResponse.json(1, { headers: { 'x-left': 'few' } }), InvalidHeaders],
])('refuses %s, with status 500', async (_, response, kind) => {
  const error = await failure(
    promising({ 200: { ...json(integer), headers: { 'X-Left': { schema: integer } } } })(response),
  );
  expect(error).toBeInstanceOf(kind);
  expect(error).toMatchObject({ status: 500, expose: false, address: { path: '/x' } });
});

it('asks for required headers, but for no body after HEAD or with 304', async () => {
  const documented = { ...json(integer), headers: { ETag: { required: true, schema: string } } };
  const check = promising({ 200: documented, 304: documented });
  await check(new HttpResponse(null, { headers: { etag: 'a' } }), 'head');
  await check(new HttpResponse(null, { status: 304, headers: { etag: 'a' } }));
  expect((await failure(check(new HttpResponse(), 'head'))).reason).toBe('missing');
});

it.each([
  ['text/event-stream', { ...string, maxLength: 1 }],
  ['application/pdf', { ...string, format: 'binary', maxLength: 1 }],
  ['application/x-ndjson', list(integer)],
  ['text/csv', string],
])('does not read a %s body', async (type, schema) => {
  const body = Readable.from(['streamed']);
  await promising({ 200: { content: { [type]: { schema } } } })(
    new HttpResponse(body, { headers: { 'content-type': type } }),
  );
  expect(body.readableDidRead).toBe(false);
});

it('checks text that has constraints', async () => {
  const check = promising({ 200: { content: { 'text/plain': { schema: { ...string, enum: ['pong'] } } } } });
  await check(HttpResponse.text('pong'));
  for (const text of ['ping', '']) await expect(check(HttpResponse.text(text))).rejects.toThrow('must be "pong"');
});

describe.each(['3.0.4', '3.1.0'])('readOnly and writeOnly in %s', (openapi) => {
  const schemas = {
    Id: { ...integer, readOnly: true },
    Fields: object({ id: ref('Id'), password: { ...string, writeOnly: true } }),
    Needs: { required: ['id', 'password'] },
    User: { allOf: [ref('Fields'), ref('Needs')] },
  };
  const rest = { openapi, components: { schemas } };
  const send = (schema, value) =>
    validatorOf(documentOf({ '/x': { post: { requestBody: json(schema) } } }, rest))('POST /x', { json: value });

  it('keep what is read-only out of a request', async () => {
    await send(list(ref('User')), [{ password: 'a' }]);
    await expect(send(ref('User'), {})).rejects.toThrow('/password');
    await expect(send(ref('User'), { id: 1, password: 'a' })).rejects.toThrow('/id in the request body is read-only');
    await expect(send(ref('Needs'), { password: 'a' })).rejects.toThrow('/id in the request body is required');
  });

  it('keep what is write-only out of a response', async () => {
    const check = promising({ 200: json(ref('User')) }, rest);
    await check(HttpResponse.json({ id: 1 }));
    await expect(check(HttpResponse.json({}))).rejects.toThrow('/id');
    await expect(check(HttpResponse.json({ id: 1, password: 'a' }))).rejects.toThrow('write-only');
  });
});

it('names the closest branch of a union that nothing matches', async () => {
  const oneOf = [
    { type: 'null' },
    object({ by: { const: 'post' } }),
    object({ by: { const: 'card' }, number: integer }),
  ];
  const { errors } = await failure(promising({ 200: json({ oneOf }) })(HttpResponse.json({ by: 'card', number: '' })));
  expect(errors.map(({ pointer, keyword }) => [pointer, keyword])).toEqual([
    ['', 'oneOf'],
    ['/number', 'type'],
  ]);
});
