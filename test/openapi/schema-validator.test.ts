import { inspect } from 'node:util';
import {
  FormatMismatch,
  FormatsContainer,
  InvalidDocument,
  KeywordMismatch,
  SchemaMismatch,
  SchemaValidator,
  TypeMismatch,
} from 'relayware/openapi';
import { describe, expect, it } from 'vitest';
import { integer, list, object, ref, string } from './support.js';

function mismatchOf(data, schema, options?) {
  try {
    return new SchemaValidator(options).validate(data, schema);
  } catch (error) {
    if (error instanceof SchemaMismatch) return error;
    throw error;
  }
}

function expectVerdicts(schema, good, bad, options?) {
  expect(good.filter((data) => mismatchOf(data, schema, options))).toEqual([]);
  expect(bad.filter((data) => !mismatchOf(data, schema, options))).toEqual([]);
}

describe('errors', () => {
  it('give the keyword, the data and the way to it', () => {
    const error = mismatchOf({ 'a/b': [{ 0: 1 }, { 0: 9 }] }, object({ 'a/b': list(object({ 0: { maximum: 5 } })) }));
    expect(error).toBeInstanceOf(KeywordMismatch);
    expect([error.keyword, error.data, error.message]).toEqual([
      'maximum',
      9,
      'The value at /a~1b/1/0 must be at most 5',
    ]);
    expect(error.dataBreadCrumb.buildChain()).toEqual(['a/b', 1, '0']);
  });

  it('have classes for types and formats', () => {
    expect(mismatchOf(1, string)).toBeInstanceOf(TypeMismatch);
    expect(mismatchOf('x', { format: 'date' })).toBeInstanceOf(FormatMismatch);
    expect(mismatchOf('x', { format: 'date' })).toMatchObject({ keyword: 'format', format: 'date' });
  });

  it('keep the data out of logs', () => {
    expect(inspect(mismatchOf('hunter2', { minLength: 12 }))).not.toContain('hunter2');
  });

  it.each([
    [{ type: 'text' }, '#/type: "text" is not a type'],
    [object({ a: { minLength: 'few' } }), '#/properties/a/minLength: minLength must be a number'],
    [{ pattern: '(' }, '#/pattern: Invalid regular expression'],
    [{ required: 'a' }, 'required must be a list'],
    [{ $ref: '#/$defs/none' }, 'leads nowhere'],
    [{ $ref: 'https://example.com/a' }, 'leads outside the schema'],
    [{ $ref: '#' }, 'leads back to itself'],
    [{ allOf: [{ $ref: '#' }] }, 'includes itself'],
  ])('name the fault of the schema %j', (schema, message) => {
    expect(() => mismatchOf(1, schema)).toThrow(InvalidDocument);
    expect(() => mismatchOf(1, schema)).toThrow(message);
  });
});

it('reads a schema only on its first use', () => {
  let reads = 0;
  const schema = Object.defineProperty({}, 'minimum', { enumerable: true, get: () => Math.min(++reads, 1) });
  const validator = new SchemaValidator();
  validator.validate(1, schema);
  const before = reads;
  expect(() => validator.validate(0, schema)).toThrow('at least 1');
  expect(reads).toBe(before);
});

describe('dialects', () => {
  it.each([
    [{ ...string, nullable: true }, null, true, false],
    [{ ...string, nullable: true, enum: ['a'] }, null, false, false],
    [{ $ref: '#/$defs/a', maxLength: 1, $defs: { a: string } }, 'ab', true, false],
    [{ minimum: 1, exclusiveMinimum: true }, 1, false, false],
    [{ exclusiveMaximum: 1 }, 1, false, false],
  ])('judge %j on %j', (schema, data, in30, in31) => {
    expect(['3.0', '3.1'].map((dialect) => !mismatchOf(data, schema, { dialect }))).toEqual([in30, in31]);
  });
});

describe('keywords', () => {
  const closed = { allOf: [object({ a: {} })], anyOf: [object({ b: integer }), true], unevaluatedProperties: false };
  const generic = {
    $id: 'https://example.com/numbers',
    $ref: 'list',
    $defs: {
      item: { $dynamicAnchor: 'item', ...integer },
      list: { $id: 'list', items: { $dynamicRef: '#item' }, $defs: { any: { $dynamicAnchor: 'item' } } },
    },
  };

  it.each([
    [{ multipleOf: 0.01 }, [19.99, 0.07, 1e21, -4.35], [0.005, 1e-7]],
    [
      { uniqueItems: true },
      [[1, '1', [1], '[1]', { a: 1 }, { a: '1' }]],
      [
        [0, -0],
        [
          { a: 1, b: [] },
          { b: [], a: 1 },
        ],
      ],
    ],
    [{ enum: [{ a: 1 }] }, [{ a: 1 }], [{ valueOf: 1 }, { a: 2 }]],
    [object({ constructor: string }, ['toString']), [{ toString: 1 }], [{}, { toString: 1, constructor: 1 }]],
    [
      { dependentRequired: { constructor: ['a'], b: ['valueOf'] } },
      [{}, { b: 1, valueOf: 1 }],
      [{ constructor: 1 }, { b: 1 }],
    ],
    [{ contains: integer, maxContains: 1 }, [['a', 1]], [['a'], [1, 2]]],
    [closed, [{ a: 1, b: 2 }], [{ c: 1 }, { b: 'x' }]],
    [{ prefixItems: [true], contains: string, unevaluatedItems: false }, [[1, 'a']], [[1, 'a', 2]]],
    [generic, [[1]], [['a']]],
    [{ pattern: '^[\\w-.]+\\_\\p{L}$' }, ['a-._é'], ['a_p{L}']],
    [{ pattern: '(?i)\\Aab\\z' }, ['AB'], ['Aabz']],
    [{ pattern: '^a{,}$' }, ['a{,}'], ['a']],
  ])('%j', (schema, good, bad) => expectVerdicts(schema, good, bad));

  it('finds a duplicate among many objects', () => {
    const items = Array.from({ length: 100_000 }, (_, id) => ({ id }));
    expect(mismatchOf([...items, { id: 99_999 }], { uniqueItems: true }).message).toContain('items 99999 and 100000');
  });

  it('judges each node of a recursive union a bounded number of times', () => {
    let visits = 0;
    const formats = new FormatsContainer().registerFormat('string', 'counted', () => ++visits > 0);
    const node = (op) => object({ name: { format: 'counted' }, child: { $ref: '#' }, op: { const: op } });
    let data = { name: '', op: 'or' };
    for (let depth = 0; depth < 100; depth++) data = { name: '', child: data, op: 'or' };
    expect(
      mismatchOf(data, { oneOf: [node('and'), node('or')], unevaluatedProperties: false }, { formats }),
    ).toBeUndefined();
    expect(visits).toBeLessThan(2000);
  });

  it('takes a schema that contains itself', () => {
    const tree = object({ n: integer });
    tree.properties.next = tree;
    expectVerdicts(tree, [{ next: { next: { n: 1 } } }], [{ next: { next: { n: 'a' } } }]);
  });
});

describe('discriminator', () => {
  const Cat = object({ lives: integer }, ['lives']);
  const Dog = object({ bark: string });
  const by = (mapping?) => ({ discriminator: { propertyName: 'kind', mapping } });
  const within = (schema, schemas = { Cat, Dog }) => ({ ...schema, components: { schemas } });
  const oneOf = [ref('Cat'), ref('Dog')];

  it("chooses by a schema's name, although another branch fits too", () => {
    expectVerdicts(
      within({ oneOf, ...by() }),
      [{ kind: 'Cat', lives: 9 }],
      [{ kind: 'Cat' }, { kind: 'Fox' }, { kind: 'constructor' }, {}],
    );
    expect(mismatchOf({ kind: 'Fox' }, within({ oneOf, ...by() })).message).toBe(
      'The value at /kind must be one of "Cat", "Dog"',
    );
  });

  it('chooses by a mapping to a name or a reference', () => {
    const schema = within({ anyOf: oneOf, ...by({ cat: 'Cat', dog: ref('Dog').$ref, gone: 'Gone' }) });
    expectVerdicts(schema, [{ kind: 'cat', lives: 1 }, { kind: 'dog' }], [{ kind: 'cat' }, { kind: 'gone' }]);
  });

  it('chooses by the constant in a branch', () => {
    const schema = {
      oneOf: [object({ kind: { const: 'a' }, v: integer }), object({ kind: { enum: ['b'] } })],
      ...by(),
    };
    expect(mismatchOf({ kind: 'a', v: '' }, schema).dataBreadCrumb.buildChain()).toEqual(['v']);
  });

  it.each([{}, { oneOf }])('follows inheritance from a base with %j', (rest) => {
    const Pet = { ...object({ kind: string }, ['kind']), ...by(), ...rest };
    const schemas = { Pet, Cat: { allOf: [ref('Pet'), Cat] }, Dog: { allOf: [ref('Pet'), Dog] } };
    for (const name of ['Pet', 'Cat'])
      expectVerdicts(within(ref(name), schemas), [{ kind: 'Cat', lives: 1 }], [{ kind: 'Cat' }, { lives: 1 }]);
  });
});

describe('formats', () => {
  it.each([
    ['byte', ['', 'aGk=', 'A'.repeat(8e6)], ['aGk', 'a=Gk', '!!!\n']],
    ['date', ['2024-02-29'], ['2023-02-29', '2024-2-1']],
    [
      'date-time',
      ['2024-02-29t10:00:00.5z', '2016-12-31T18:59:60-05:00'],
      ['2024-04-31T10:00:00Z', '2024-01-01T10:00:00', '2024-01-01T10:00:60Z'],
    ],
    ['email', ['a.b+c@example.com', '"a b"@[127.0.0.1]'], ['a..b@example.com', 'a@example', '@example.com']],
    ['hostname', ['a-b.example'], ['-a.example', 'a_b', `${'a'.repeat(64)}.example`]],
    ['ipv4', ['10.0.0.1'], ['10.0.0.01', '10.0.1']],
    ['ipv6', ['::1'], ['fe80::1%eth0', ':::']],
    [
      'uri',
      ['urn:a:b', 'https://u@[::1]:8/a?b#c', `data:,${'a'.repeat(8e6)}`],
      ['/a', 'https://a:b', 'https://a/ b', 'a:%zz'],
    ],
    ['uuid', ['018F3A2B-7C4D-7E5F-8A6B-1C2D3E4F5A6B'], ['018f3a2b7c4d7e5f8a6b1c2d3e4f5a6b']],
    ['duration', ['P1DT2H'], ['1 day']],
    ['int32', [-(2 ** 31), 'text'], [2 ** 31, 1.5]],
    ['int64', [2 ** 53], [1e19]],
    ['float', [0, 3.4028235e38], [1e39]],
    ['double', [-1e308], [Number.POSITIVE_INFINITY]],
    ['constructor', ['anything'], []],
  ])('%s', (format, good, bad) => expectVerdicts({ format }, good, bad));

  it('takes custom ones, for one validator only', () => {
    const formats = new FormatsContainer()
      .registerFormat('string', 'mine', /^a/g)
      .registerFormat('integer', 'mine', (value) => value % 2 === 0)
      .registerFormat('string', 'email', (value) => value === 'root');
    expectVerdicts({ format: 'mine' }, ['a', 'a', 2, 1.5, null], ['b', 3], { formats });
    expectVerdicts({ format: 'email' }, ['root'], ['a@example.com'], { formats });
    expectVerdicts({ format: 'mine' }, ['b'], []);
  });

  it('refuses an async check, which would pass everything', () => {
    const formats = new FormatsContainer().registerFormat('string', 'slow', async () => false);
    expect(() => mismatchOf('a', { format: 'slow' }, { formats })).toThrow('must not be async');
  });
});
