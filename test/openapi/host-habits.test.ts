// What hosts and their parsers do to a message, which must neither get past the validator nor be blamed on the app.
import express4 from 'express4';
import { Dispatcher, ExceptionHandler, HttpError, HttpResponse } from 'relayware';
import { toExpress } from 'relayware/express';
import { OperationAddress, ValidationMiddlewareBuilder, ValidatorBuilder } from 'relayware/openapi';
import { describe, expect, it } from 'vitest';
import { hosts, serve } from '../support/hosts.js';
import { documentOf, failure, integer, json, object, ref, requestOf, string, validatorOf } from './support.js';

const middlewareOf = (paths) =>
  new ValidationMiddlewareBuilder().fromSchema(documentOf(paths)).getValidationMiddleware({ onError() {} });

describe('a query that Express 4 reads as a documented parameter', () => {
  const parameters = [
    { name: 'n', in: 'query', schema: integer },
    { name: 'deep', in: 'query', style: 'deepObject', schema: object({ a: integer }) },
    { name: 'spread', in: 'query', schema: object({ page: integer, 'size[max]': integer, size: integer }) },
  ];
  const start = async () =>
    serve(
      express4().use(toExpress(await middlewareOf({ '/': { get: { parameters } } })), (req, res) =>
        res.json(req.query),
      ),
    );

  it.each(['[n]=x', 'n=1&[n][a]=x', '%5Bn%5D=x', 'n[a]b=x', '[deep][a]=x', 'deep[a]b=x', 'page[a]=x', '[page]=x'])(
    'is refused: %s',
    async (query) => expect((await (await start()).ask(`/?${query}`)).status).toBe(400),
  );

  it('leaves other brackets alone', async () => {
    expect((await (await start()).ask('/?n=1&deep[a]=2&page=3&size[max]=4&[other]=x&no[n]=x')).status).toBe(200);
  });
});

it.each(hosts)('a documented body that is left unread reaches a route on $name that has no parser', async (host) => {
  const requestBody = { content: { 'application/xml': { schema: object({ name: string }) } } };
  const { ask } = await host.start(await middlewareOf({ '/': { post: { requestBody, responses: { 200: {} } } } }), {
    routes: { 'POST /': async (route) => route.header('x-body', await route.request().text()).send('') },
  });
  const answer = await ask('/', { body: '<pet/>', headers: { 'content-type': 'application/xml' } });
  expect(answer).toMatchObject({ status: 200, headers: { 'x-body': '<pet/>' } });
});

describe('a response', () => {
  const pet = json(object({ name: string }, ['name']));
  const statusOf = async (responses, headers, ...rest) => {
    const queue = [await middlewareOf({ '/': { get: { responses } } }), ...rest];
    return (await new Dispatcher(queue).dispatch(requestOf('GET /', { headers }))).status;
  };
  const excerpt = (range) => () =>
    new HttpResponse('{"n', { status: 206, headers: { 'content-type': 'application/json', 'content-range': range } });

  it.each(['200', '2XX', 'default', '206'])('may be a range of bytes where %s is documented', async (key) => {
    expect(await statusOf({ [key]: pet }, { range: 'bytes=0-2' }, excerpt('bytes 0-2/14'))).toBe(206);
  });

  it('is checked where 206 is a page of items', async () => {
    expect(await statusOf({ 206: pet }, { range: 'items=0-2' }, excerpt('items 0-2/14'))).toBe(500);
  });

  it("that an ExceptionHandler behind makes of a route's error is checked", async () => {
    const refuse = () => Promise.reject(new HttpError(403));
    await expect(statusOf({ 403: pet }, {}, refuse)).rejects.toMatchObject({ status: 403 });
    expect(await statusOf({ 403: pet }, {}, new ExceptionHandler(), refuse)).toBe(500);
  });

  const check = async (headers, given) => {
    const builder = new ValidatorBuilder().fromSchema(
      documentOf({ '/': { get: { responses: { 200: { headers } } } } }),
    );
    const validator = await builder.getResponseValidator();
    await validator.validate(new OperationAddress('/', 'get'), new HttpResponse(null, { headers: given }));
    return 'valid';
  };

  it('has each cookie checked by itself', async () => {
    const headers = { 'Set-Cookie': { required: true, schema: { pattern: '^\\w+=\\d$' } } };
    expect(await check(headers, { 'set-cookie': ['a=1', 'b=2'] })).toBe('valid');
    await expect(check(headers, { 'set-cookie': ['a=1', 'b=x'] })).rejects.toMatchObject({ reason: 'invalid' });
    await expect(check(headers, {})).rejects.toMatchObject({ reason: 'missing' });
  });

  it('need not have the headers that Node adds', async () => {
    const headers = {
      Date: { required: true },
      'Content-Length': { required: true, schema: { ...integer, maximum: 5 } },
    };
    expect(await check(headers, {})).toBe('valid');
    await expect(check(headers, { 'content-length': 6 })).rejects.toMatchObject({ name: 'InvalidHeaders' });
  });
});

it.each([[''], [Buffer.alloc(0)]])('an absent body that a parser has made %j of is absent', async (parsed) => {
  const validate = async (required) => {
    const document = documentOf({ '/': { post: { requestBody: { required, ...json(object({})) } } } });
    const request = requestOf('POST /', { headers: { 'content-type': 'application/json' } }).withParsedBody(parsed);
    return (await new ValidatorBuilder().fromSchema(document).getServerRequestValidator()).validate(request);
  };
  expect((await validate(false)).body).toBeUndefined();
  await expect(validate(true)).rejects.toMatchObject({ name: 'InvalidBody', reason: 'missing' });
});

it('an absent discriminator is missing, not wrong', async () => {
  const requestBody = json({ oneOf: [ref('Cat')], discriminator: { propertyName: 'kind' } });
  const validate = validatorOf(
    documentOf({ '/': { post: { requestBody } } }, { components: { schemas: { Cat: {} } } }),
  );
  expect((await failure(validate('POST /', { json: {} }))).reason).toBe('missing');
  expect((await failure(validate('POST /', { json: { kind: 'Dog' } }))).reason).toBe('invalid');
});
