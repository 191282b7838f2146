import fc from 'fast-check';
import { ServerRequest } from 'relayware';
import {
  InvalidDocument,
  SchemaMismatch,
  SchemaValidator,
  ValidationFailed,
  ValidatorBuilder,
} from 'relayware/openapi';
import { describe, expect, it } from 'vitest';
import { documentOf, integer, json, list, object, ref, string, validatorOf } from './support.js';

const settings = { seed: 20_411, numRuns: 60 };

const STYLES = [
  ...['simple', 'label', 'matrix'].flatMap((style) => [
    ['path', style, false],
    ['path', style, true],
  ]),
  ...[
    ['query', 'form'],
    ['cookie', 'form'],
    ['header', 'simple'],
  ].flatMap((row) => [
    [...row, false],
    [...row, true],
  ]),
  ['query', 'spaceDelimited', false],
  ['query', 'pipeDelimited', false],
  ['query', 'deepObject', true],
];

/** Writes a value by the style table of OpenAPI, independently of the code under test. */
function serialize(place, style, explode, value) {
  const encode = (item) => (place === 'header' ? String(item) : encodeURIComponent(String(item)));
  const isList = Array.isArray(value);
  const pairs = isList || typeof value !== 'object' ? undefined : Object.entries(value).map((pair) => pair.map(encode));
  const items = pairs ? (explode ? pairs.map((pair) => pair.join('=')) : pairs.flat()) : [value].flat().map(encode);
  const named = explode && pairs ? items : explode ? items.map((item) => `v=${item}`) : [`v=${items.join()}`];
  switch (style) {
    case 'simple':
      return items.join();
    case 'label':
      return `.${items.join(explode ? '.' : ',')}`;
    case 'matrix':
      return `;${named.join(';')}`;
    case 'form':
      return named.join(place === 'cookie' ? '; ' : '&');
    case 'deepObject':
      return pairs.map(([name, item]) => `v%5B${name}%5D=${item}`).join('&');
    default:
      return `v=${items.join(style === 'spaceDelimited' ? '%20' : '%7C')}`;
  }
}

function operationFor(place, style, explode, schema) {
  const parameters = [{ name: 'v', in: place, style, explode, required: true, schema }];
  const validate = validatorOf(documentOf({ [place === 'path' ? '/x/{v}' : '/x']: { get: { parameters } } }));
  return (text) =>
    place === 'path' || place === 'query'
      ? validate(`GET /x${place === 'path' ? '/' : '?'}${text.replaceAll(' ', '%20')}`)
      : validate('GET /x', { headers: { [place === 'header' ? 'v' : 'cookie']: text } });
}

function onlyThrowing(kind) {
  return (error) => void expect(error).toBeInstanceOf(kind);
}

const OBJECT = object({ name: string, count: integer, on: { type: 'boolean' } });
const noise = (...words) =>
  fc
    .array(fc.oneof(fc.constantFrom(...words), fc.string({ maxLength: 3 })), { maxLength: 14 })
    .map((pieces) => pieces.join(''));

describe.each(STYLES)('%s, style %s, explode %s', (place, style, explode) => {
  // What a style cannot escape, it cannot carry.
  const unwritable = { label: explode ? /\./ : /$^/, spaceDelimited: / /, pipeDelimited: /\|/ }[style] ?? /$^/;
  const text =
    place === 'header'
      ? fc.stringMatching(/^[\w%+.;-]{1,8}$/)
      : fc
          .oneof(fc.string({ minLength: 1 }), fc.string({ unit: 'grapheme', minLength: 1 }))
          .filter((item) => !unwritable.test(item));
  const whole = fc.oneof(fc.integer(), fc.bigInt({ min: 2n ** 53n, max: 2n ** 80n }));
  const kinds = [
    [OBJECT, fc.record({ name: text, count: whole, on: fc.boolean() }, { noNullPrototype: true })],
    [list(string), fc.array(text, { minLength: 1 })],
    [list(integer), fc.array(whole, { minLength: 1 })],
    [string, text],
  ].slice(0, style === 'deepObject' ? 1 : undefined);

  it('reads back what was written', async () => {
    for (const [schema, values] of kinds) {
      const send = operationFor(place, style, explode, schema);
      const roundTrip = async (value) => {
        expect((await send(serialize(place, style, explode, value))).params[place].v).toEqual(value);
      };
      await fc.assert(fc.asyncProperty(values, roundTrip), settings);
    }
  });

  it('refuses any other text with a ValidationFailed', async () => {
    const send = operationFor(place, style, explode, { anyOf: [OBJECT, list(integer), integer] });
    const texts = noise('v', '=', '&', ';', ',', '.', '[', ']', '%', '%ff', '|', 'count', '__proto__', '1');
    await fc.assert(
      fc.asyncProperty(texts, (any) => send(any).then(() => {}, onlyThrowing(ValidationFailed))),
      settings,
    );
  });
});

describe('on any input', () => {
  const tree = { anyOf: [integer, list(ref('Tree')), { type: 'object', additionalProperties: ref('Tree') }] };
  const schema = object({ a: ref('Tree'), b: OBJECT, c: list(string), file: { type: 'string', format: 'binary' } });
  const content = { '*/*': { schema, encoding: { c: { explode: false }, b: { contentType: 'application/json' } } } };
  const validate = validatorOf(
    documentOf({ '/x': { post: { requestBody: { content } } } }, { components: { schemas: { Tree: tree } } }),
  );
  const head = '--e\r\nContent-Disposition: form-data; name=';

  it.each([
    [
      'application/x-www-form-urlencoded',
      noise('a', 'b', 'c', '=', '&', '[', ']', '[]', '%', 'count', '{}', '__proto__', '1'),
    ],
    [
      'multipart/form-data; boundary=e',
      noise(
        head,
        `\r\n${head}`,
        'a',
        'b',
        'file',
        '[]',
        '; filename=',
        '"',
        '\r\n',
        '\r\n\r\n',
        '\r\n--e--',
        '\r\nContent-Type: a/b; charset=x',
      ),
    ],
    ['application/json', fc.oneof(fc.json(), noise('{', '}', '"a":', '[', ']', '1'))],
  ])('a %s body throws only a ValidationFailed', async (type, bodies) => {
    const send = (body) =>
      validate('POST /x', { headers: { 'content-type': type }, body }).then(() => {}, onlyThrowing(ValidationFailed));
    await fc.assert(fc.asyncProperty(bodies, send), { ...settings, numRuns: 500 });
  });

  it('a path throws only a ValidationFailed', async () => {
    const paths = { '/a/{x}.{y}': { get: {} }, '/a/{x}/': { get: {} }, '/{x}{y}/İ': { get: {} } };
    const validator = await new ValidatorBuilder().fromSchema(documentOf(paths)).getServerRequestValidator();
    const send = (path) =>
      validator.validate(new ServerRequest('GET', `/${path}`)).then(() => {}, onlyThrowing(ValidationFailed));
    await fc.assert(fc.asyncProperty(noise('/', 'a', 'A', '.', '%', '%2e', '%ff', 'İ'), send), {
      ...settings,
      numRuns: 500,
    });
  });

  it('a schema throws only a SchemaMismatch or an InvalidDocument', () => {
    const keywords =
      'type enum const items prefixItems properties patternProperties required allOf oneOf not if then pattern format minimum exclusiveMinimum minLength multipleOf contains dependencies dependentRequired discriminator unevaluatedProperties $ref $id'.split(
        ' ',
      );
    const values = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constantFrom('string', 'object', ['a'], { a: ['b'] }, { propertyName: 'a' }),
    );
    const check = (schema, data) => {
      try {
        new SchemaValidator().validate(data, schema);
      } catch (error) {
        expect(error).toBeInstanceOf(error instanceof InvalidDocument ? InvalidDocument : SchemaMismatch);
      }
    };
    fc.assert(fc.property(fc.dictionary(fc.constantFrom(...keywords), values, { maxKeys: 2 }), fc.jsonValue(), check), {
      ...settings,
      numRuns: 1000,
    });
  });

  it.each(['fromYaml', 'fromJson'])('%s throws only an InvalidDocument', async (from) => {
    const parameters = [{ name: 'a', in: 'query', schema: OBJECT }];
    const operation = {
      parameters,
      requestBody: json(list(ref('A'))),
      security: [{}],
      responses: { 200: json(string) },
    };
    const sound = JSON.stringify(
      documentOf(
        { '/{x}': { get: operation } },
        { servers: [{ url: '/{v}' }], components: { schemas: { A: OBJECT } } },
      ),
    );
    const tokens = sound.match(/"[^"]*"|./g);
    const damaged = fc
      .tuple(
        fc.nat(tokens.length - 1),
        fc.constantFrom('', 'null', '7', '[]', '{}', '"$ref"', '"#"', '*a', '&a ', '!!set ', '\n', ':'),
      )
      .map(([index, token]) => tokens.with(index, token).join(''));
    const load = (text) =>
      new ValidatorBuilder()
        [from](text)
        .precompile()
        .getRequestValidator()
        .then(() => {}, onlyThrowing(InvalidDocument));
    await fc.assert(fc.asyncProperty(damaged, load), { ...settings, numRuns: 400 });
  });
});
