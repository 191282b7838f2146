import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { UploadedFile } from 'relayware';
import { InvalidBody, InvalidHeaders, NoContentType, TypeMismatch, ValidatorBuilder } from 'relayware/openapi';
import { describe, expect, it } from 'vitest';
import {
  documentOf,
  failure,
  integer,
  list,
  multipart,
  object,
  ref,
  requestOf,
  string,
  validatorOf,
} from './support.js';

const binary = { type: 'string', format: 'binary' };
const FORM = 'application/x-www-form-urlencoded';

function documentTaking(content, { required = true, ...rest } = {}) {
  return documentOf({ '/x': { post: { requestBody: { required, content } } } }, rest);
}

function taking(content, rest?) {
  const validate = validatorOf(documentTaking(content, rest));
  return async (init) => (await validate('POST /x', init)).body;
}

const typed = (type, body, rest = {}) => ({ headers: { 'content-type': type }, body, ...rest });

describe('JSON', () => {
  const send = taking({ 'application/json': { schema: object({ n: integer, tags: list(string) }, ['n']) } });

  it('is parsed, also when compressed', async () => {
    const headers = { 'content-type': 'Application/JSON; charset=UTF-8', 'content-encoding': 'gzip' };
    expect(await send({ headers, body: gzipSync('{"n":1}') })).toEqual({ n: 1 });
  });

  it('has every fault listed, with the first as the cause', async () => {
    const error = await failure(send({ json: { n: '1', tags: ['a', 2] } }));
    expect(error).toBeInstanceOf(InvalidBody);
    expect(error.errors.map(({ pointer }) => pointer)).toEqual(['/n', '/tags/1']);
    expect(error.message).toBe('The value at /n in the request body must be an integer (and 1 more)');
    expect(error.cause).toBeInstanceOf(TypeMismatch);
  });

  it.each([
    [100, 20],
    [100_000, 1],
  ])('with %i faults has %i listed', async (length, listed) => {
    expect((await failure(send({ json: { n: 1, tags: Array(length).fill(0) } }))).errors).toHaveLength(listed);
  });

  it.each([
    ['none', {}, InvalidBody, 400, 'missing'],
    ['an empty stream', typed('application/json', Readable.from([])), InvalidBody, 400, 'missing'],
    ['malformed', typed('application/json', '{'), InvalidBody, 400, 'invalid'],
    ['too deep', typed('application/json', '['.repeat(100_000)), InvalidBody, 400, 'invalid'],
    ['too large', typed('application/json', '{"n":1}', { bodyLimit: 3 }), InvalidBody, 413, 'invalid'],
    ['in an unknown charset', typed('application/json; charset=nope', '{}'), InvalidBody, 415, 'invalid'],
    ['of no type', { body: '{}' }, NoContentType, 415, 'missing'],
    ['a stream of no type', { body: Readable.from(['{}']) }, NoContentType, 415, 'missing'],
    ['of another type', typed('text/plain', '{}'), InvalidHeaders, 415, 'invalid'],
  ])('that is %s is refused', async (_, init, kind, status, reason) => {
    const error = await failure(send(init));
    expect(error).toBeInstanceOf(kind);
    expect(error).toMatchObject({ status, reason });
  });

  it('may be absent if it is optional', async () => {
    const optional = taking({ 'application/json': { schema: integer } }, { required: false });
    for (const init of [{}, typed('text/html', ''), { body: Readable.from([]) }])
      expect(await optional(init)).toBeUndefined();
  });
});

describe('media types', () => {
  const send = taking(
    Object.fromEntries(
      ['*/*', 'application/*', 'application/*+json', 'application/a+json', 'application/a+json; v=2'].map((key) => [
        key,
        { schema: { const: key } },
      ]),
    ),
  );

  it.each([
    ['application/a+json; V=2', 'application/a+json; v=2'],
    ['application/a+json; v=3', 'application/a+json'],
    ['application/a+json', 'application/a+json'],
    ['application/b+json', 'application/*+json'],
    ['application/json', 'application/*'],
    ['model/gltf+json', '*/*'],
  ])('%s is held to %s', async (type, key) => {
    expect(await send(typed(type, JSON.stringify(key)))).toBe(key);
  });
});

describe('text and bytes', () => {
  it('decodes and types text', async () => {
    expect(
      await taking({ 'text/*': { schema: { maxLength: 1 } } })(
        typed('text/plain; charset=latin1', Buffer.from([0xe9])),
      ),
    ).toBe('é');
    expect(await taking({ 'text/plain': { schema: integer } })(typed('text/plain', '42'))).toBe(42);
  });

  it('gives bytes, and counts them for maxLength', async () => {
    const send = taking({ 'image/png': { schema: { ...binary, maxLength: 2 } } });
    expect(await send(typed('image/png', Buffer.from([0xff, 0])))).toEqual(Buffer.from([0xff, 0]));
    await expect(send(typed('image/png', '€'))).rejects.toThrow(InvalidBody);
  });

  it.each([
    ['an upload past the limit', 'image/png', binary],
    ['XML', 'application/xml', object({ n: integer }, ['n'])],
  ])('leaves %s unread', async (_, type, schema) => {
    expect(await taking({ [type]: { schema } })(typed(type, '<large/>', { bodyLimit: 3 }))).toBeUndefined();
  });
});

describe('URL-encoded forms', () => {
  const point = object({ x: integer, y: integer });
  const form = (schema, encoding?, rest?) => (body) =>
    taking({ [FORM]: { schema, encoding } }, rest)(typed(FORM, body));

  it.each([
    [integer, undefined, 'v=1&other=2', { v: 1, other: '2' }],
    [list(integer), undefined, 'v=1', { v: [1] }],
    [list(integer), undefined, 'v[]=1&v[]=2', { v: [1, 2] }],
    [list(string), { explode: false }, 'v=a%2Cb,c+d', { v: ['a,b', 'c d'] }],
    [list(integer), { style: 'pipeDelimited' }, 'v=1|2', { v: [1, 2] }],
    [point, undefined, 'v=%7B%22x%22:1%7D', { v: { x: 1 } }],
    [point, undefined, 'x=1&y=2', { v: { x: 1, y: 2 } }],
    [point, { explode: false }, 'v=x,1,y,2', { v: { x: 1, y: 2 } }],
    [list(point), { style: 'deepObject' }, 'v[0][x]=1&v[1][y]=2', { v: [{ x: 1 }, { y: 2 }] }],
    [list(integer), { contentType: 'application/json' }, 'v=[1,2]', { v: [1, 2] }],
    [string, { contentType: 'application/json' }, 'v="a"', { v: 'a' }],
  ])('reads %j with %j from %s', async (schema, encoding, body, value) => {
    expect(await form(object({ v: schema }), { v: encoding })(body)).toEqual(value);
  });

  it.each([
    [integer, undefined, 'v=1&v=2', 'type'],
    [point, undefined, 'v={"x":"1"}', 'type'],
    [point, { explode: false }, 'v=x,1,y', 'style'],
    [string, { contentType: 'application/json' }, 'v=a', 'contentType'],
  ])('refuses for %j with %j the text %s', async (schema, encoding, body, keyword) => {
    expect((await failure(form(object({ v: schema }), { v: encoding })(body))).errors[0].keyword).toBe(keyword);
  });

  it('refuses too many fields', async () => {
    expect((await failure(form({})('a=1&'.repeat(10_001)))).status).toBe(413);
  });

  it('reads a recursive union without trying every way through it', async () => {
    const branch = (tag) => object({ next: ref('Link'), tag: { const: tag } }, ['tag']);
    const schemas = { Link: { oneOf: [1, 2, 3].map(branch) } };
    const body = Array.from({ length: 30 }, (_, depth) => `v${'[next]'.repeat(depth)}[tag]=3`).join('&');
    expect((await form(object({ v: ref('Link') }), {}, { components: { schemas } })(body)).v.next.next.tag).toBe(3);
  });
});

describe('multipart forms', () => {
  const form =
    (properties, encoding?, rest?) =>
    (...parts) =>
      taking(
        { 'multipart/form-data': { schema: object(properties, Object.keys(properties)), encoding } },
        rest,
      )(multipart(...parts));

  it('gives files, typed fields and JSON parts', async () => {
    const bytes = Buffer.from([0, 13, 10, 45, 45, 255]);
    const body = await form({ photos: list(binary), age: integer, meta: object({ n: integer }), note: string })(
      ['name="photos"; filename="C:\\tmp\\é.png"', bytes, 'Content-Type: image/png'],
      ['name="age"', '3'],
      ['name="meta"; filename="blob"', '{"n":1}', 'Content-Type: application/json'],
      ['name="note"', Buffer.from([0xe9]), 'Content-Type: text/plain; charset=iso-8859-1'],
    );
    expect(body).toMatchObject({ age: 3, meta: { n: 1 }, note: 'é' });
    expect(body.photos[0]).toBeInstanceOf(UploadedFile);
    expect(body.photos).toMatchObject([
      { fieldName: 'photos', clientFilename: 'é.png', mediaType: 'image/png', size: 6 },
    ]);
    expect(await body.photos[0].bytes()).toEqual(bytes);
  });

  it('reads what FormData writes', async () => {
    const data = new FormData();
    data.append('file', new Blob(['{'], { type: 'application/json' }), 'broken.json');
    data.append('empty', '');
    const written = new Response(data);
    const send = taking({ 'multipart/form-data': { schema: object({ file: {}, empty: string }) } });
    const body = await send(typed(written.headers.get('content-type'), await written.arrayBuffer()));
    expect(body).toMatchObject({ file: { clientFilename: 'broken.json', size: 1 }, empty: '' });
  });

  it('holds a file to its length, and takes an empty file input for none', async () => {
    const send = form({ f: { contentMediaType: 'image/png', maxLength: 2 } });
    await expect(send(['name=f; filename=a', 'abc'])).rejects.toThrow('at most 2');
    await expect(send(['name=f; filename=""', ''])).rejects.toThrow('missing');
  });

  it("checks a part's media type and headers", async () => {
    const send = form(
      { f: binary },
      { f: { contentType: 'image/png, video/*', headers: { 'X-Rank': { required: true, schema: integer } } } },
    );
    expect((await send(['name=f; filename=a', 'a', 'Content-Type: video/mp4', 'x-rank: 1'])).f.size).toBe(1);
    await expect(send(['name=f; filename=a', 'a', 'Content-Type: image/gif', 'X-Rank: 1'])).rejects.toThrow(
      InvalidBody,
    );
    await expect(send(['name=f; filename=a', 'a', 'X-Rank: 1'])).rejects.toThrow('not text/plain');
    await expect(send(['name=f; filename=a', 'a', 'Content-Type: image/png'])).rejects.toThrow(InvalidHeaders);
  });

  it('passes an object in XML only where the document asks for XML', async () => {
    const part = ['name=v', '<a/>', 'Content-Type: application/xml'];
    expect(await form({ v: object({}) }, { v: { contentType: 'application/xml' } })(part)).toEqual({ v: '<a/>' });
    await expect(form({ v: object({}) })(part)).rejects.toThrow('must be an object');
  });

  it('applies styles from OpenAPI 3.1 on', async () => {
    const send = (openapi) => form({ v: list(string) }, { v: { explode: false } }, { openapi })(['name=v', 'a,b']);
    expect([await send('3.0.4'), await send('3.1.0')]).toEqual([{ v: ['a,b'] }, { v: ['a', 'b'] }]);
  });

  const sound = String(multipart(['name=a', '1']).body);
  it.each([
    ['is cut short', sound.slice(0, -10)],
    ['has text after a boundary', sound.replace('--edge\r', '--edge2\r')],
    ['has a part without a name', sound.replace('; name=a', '')],
    ['has two dispositions', sound.replace('\r\n\r\n', '\r\nContent-Disposition: form-data; name=b\r\n\r\n')],
    ['has no boundary in it', 'a=1'],
  ])('refuses a body that %s', async (_, body) => {
    await expect(taking({ 'multipart/form-data': {} })({ ...multipart(), body })).rejects.toThrow(
      'malformed multipart data',
    );
  });

  it('refuses too many parts', async () => {
    expect((await failure(form({})(...Array(1001).fill(['name=a', '1'])))).status).toBe(413);
  });
});

describe('a body that is parsed already', () => {
  async function send(type, schema, parsed) {
    const validator = await new ValidatorBuilder()
      .fromSchema(documentTaking({ [type]: { schema } }, { components: { schemas: { Deep: list(ref('Deep')) } } }))
      .getServerRequestValidator();
    return (await validator.validate(requestOf('POST /x', typed(type, 'gone')).withParsedBody(parsed))).body;
  }

  it('is checked as it is for JSON, and typed for a form', async () => {
    const schema = object({ n: integer, at: object({ x: list(integer) }) });
    await expect(send('application/json', schema, { n: '1' })).rejects.toThrow(InvalidBody);
    expect(await send('application/json', schema, Buffer.from('{"n":1}'))).toEqual({ n: 1 });
    expect(await send(FORM, schema, { n: '1', at: { x: ['2'] } })).toEqual({ n: 1, at: { x: [2] } });
  });

  it('is not asked for the files that a multipart parser took out', async () => {
    const schema = object({ n: integer, file: binary }, ['n', 'file']);
    expect(await send('multipart/form-data', schema, { n: '1' })).toEqual({ n: 1 });
    await expect(send('multipart/form-data', schema, {})).rejects.toThrow('/n');
  });

  it('is refused if it is too deep to check', async () => {
    const deep = JSON.parse('['.repeat(100_000) + ']'.repeat(100_000));
    expect(await failure(send('application/json', ref('Deep'), deep))).toMatchObject({
      name: 'InvalidBody',
      status: 400,
    });
  });
});
