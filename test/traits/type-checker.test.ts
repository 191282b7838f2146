import { PassThrough } from 'node:stream';
import { Getter, TypeChecker } from 'relayware/traits';
import { describe, expect, it } from 'vitest';

class Checker extends TypeChecker() {}
const allowing = (...types) => new Checker().setAllowedTypes(types);

describe('TypeChecker', () => {
  it.each([
    ['array', [[]], [{}, new Uint8Array()]],
    ['bool', [false], [0, 'true']],
    ['callable', [() => {}, Date], ['toString', {}]],
    ['countable', [[], new Map(), { count() {} }], ['abc', {}, new (Getter())()]],
    ['float', [1.5, 1], ['1.5', 1n]],
    ['double', [1.5], ['1.5']],
    ['int', [1, 1n], [1.5, '1', Number.NaN]],
    ['integer', [1], [1.5]],
    ['long', [1], [1.5]],
    ['iterable', [[], new Set(), [].values()], ['abc', {}]],
    ['null', [null, undefined], [0, '']],
    ['numeric', [1, 1n, '-1.5e3', ' .5 '], ['', '0x1', '1a', Number.NaN, true]],
    ['object', [{}, new Date()], [null, [], () => {}]],
    ['resource', [new PassThrough(), new ReadableStream()], [{}, 1]],
    ['scalar', ['', 0, 1n, false], [null, [], Symbol()]],
    ['string', [''], [1, ['']]],
    [Error, [new TypeError()], [{}, Error]],
  ])('knows %s', (type, members, others) => {
    const checker = allowing(type);
    expect(members.filter((value) => !checker.hasAllowedType(value))).toEqual([]);
    expect(others.map((value) => checker.hasAllowedType(value))).not.toContain(true);
  });

  it('allows all with an empty list', () => {
    for (const checker of [new Checker(), allowing('int').setAllowedTypes([])]) {
      expect([checker.getAllowedTypes(), checker.hasAllowedType(''), checker.isAllowedType(Date)]).toEqual([
        [],
        true,
        true,
      ]);
    }
  });

  it('allows a listed type, its synonyms and its subclasses', () => {
    const checker = allowing('int', Error);
    const types = ['int', 'long', TypeError, 'float', 'toString', Object];
    expect(types.map((type) => checker.isAllowedType(type))).toEqual([true, true, true, false, false, false]);
  });

  it('keeps a list of its own', () => {
    const types = ['int'];
    const checker = new Checker().setAllowedTypes(types);
    types.push('bool');
    checker.getAllowedTypes().push('string');
    expect([checker.getAllowedTypes(), new Checker().getAllowedTypes()]).toEqual([['int'], []]);
  });

  it.each([[['number']], [['constructor']], [[() => {}]], ['string']])('refuses %o, and keeps its list', (types) => {
    const checker = allowing('int');
    expect(() => checker.setAllowedTypes(types)).toThrow(TypeError);
    expect(checker.getAllowedTypes()).toEqual(['int']);
  });
});
