import { gzipSync } from 'node:zlib';
import { JsonContentHandler, JsonDecoder } from 'relayware';
import { describe, expect, it } from 'vitest';
import { passedOn, post } from './passed-on.js';

const JSON_TYPE = 'application/json';
const parse = async (request, handler = new JsonContentHandler()) => (await passedOn(handler, request)).getParsedBody();

describe('JsonContentHandler', () => {
  it.each([
    JSON_TYPE,
    'Application/JSON; Charset="UTF-8"',
    'application/vnd.api+json',
    'a/B+JSON;v=1',
    `${JSON_TYPE};`,
  ])('parses %s', async (type) => {
    expect(await parse(post(type, '{"a":1}'))).toEqual({ a: 1 });
  });

  it.each(['PUT', 'PATCH', 'DELETE', 'QUERY'])('parses the body of a %s', async (method) => {
    expect(await parse(post(JSON_TYPE, '[]', {}, method))).toEqual([]);
  });

  it.each([null, false, 0, ''])('parses the value %j', async (value) => {
    expect(await parse(post(JSON_TYPE, JSON.stringify(value)))).toBe(value);
  });

  it.each([
    ['a GET', post(JSON_TYPE, '{', {}, 'GET')],
    ['text', post('text/plain; note=application/json', '{')],
    ['a lookalike type', post('application/jsonl', '{')],
    ['a malformed type', post(';;=', '{')],
    ['an empty body', post(JSON_TYPE, '')],
    ['an empty body that claims gzip', post(JSON_TYPE, '', { 'content-encoding': 'gzip' })],
    ['a parsed body', post(JSON_TYPE, '{').withParsedBody(null)],
  ])('passes %s untouched', async (_title, request) => {
    expect(await passedOn(new JsonContentHandler(), request)).toBe(request);
  });

  it('undoes compression, and leaves the bytes as they were', async () => {
    const bytes = gzipSync('{"a":1}');
    const passed = await passedOn(new JsonContentHandler(), post(JSON_TYPE, bytes, { 'content-encoding': 'gzip' }));
    expect([passed.getParsedBody(), await passed.body.bytes()]).toEqual([{ a: 1 }, bytes]);
  });

  it.each([
    [400, post(JSON_TYPE, '{"a":')],
    [413, post(JSON_TYPE, Buffer.alloc(10 * 1024 * 1024 + 1))],
    [415, post(`${JSON_TYPE}; charset=klingon`, '{}')],
  ])('fails with %i', async (status, request) => {
    await expect(parse(request)).rejects.toMatchObject({ name: 'HttpError', status });
  });
});

describe('JsonDecoder', () => {
  it('parses application/json alone', async () => {
    expect(await parse(post('APPLICATION/json; charset=utf-8', '1'), new JsonDecoder())).toBe(1);
    expect(await parse(post('application/vnd.api+json', '1'), new JsonDecoder())).toBeUndefined();
  });
});
