import fc from 'fast-check';
import { FormContentHandler, HttpError } from 'relayware';
import { describe, expect, it } from 'vitest';
import { passedOn, post } from './passed-on.js';

const FORM = 'application/x-www-form-urlencoded';
const parse = async (body, type = FORM) => (await passedOn(new FormContentHandler(), post(type, body))).getParsedBody();

describe('FormContentHandler', () => {
  it.each([
    ['a=1&b=x+y%21%2B', { a: '1', b: 'x y!+' }],
    ['a=1&a=2&a=3', { a: ['1', '2', '3'] }],
    ['a[]=1&b[c]=2', { a: ['1'], b: { c: '2' } }],
    ['a%5B%5D=1&a%5b%5d=2', { a: ['1', '2'] }],
    ['a[0][x]=1&a[0][y]=2&a[1][x]=3', { a: [{ x: '1', y: '2' }, { x: '3' }] }],
    ['a[1]=y&a[0]=x', { a: ['x', 'y'] }],
    ['a[999999999]=1', { a: { 999999999: '1' } }],
    ['a=1&a[b]=2', { a: { 0: '1', b: '2' } }],
    ['0=a&1=b', { 0: 'a', 1: 'b' }],
    ['a[=1&[b]=2&c[d]e]=3', { 'a[': '1', '[b]': '2', 'c[d]e]': '3' }],
    ['&&a&b=&=c&d==', { a: '', b: '', '': 'c', d: '=' }],
    ['a=100%&b=%zz&c=%ff', { a: '100%', b: '%zz', c: '\ufffd' }],
    ['\ufeffa=é%C3%A9', { a: 'éé' }],
  ])('reads %s', async (body, value) => {
    expect(await parse(body)).toEqual(value);
  });

  it('honours ISO-8859-1, escaped or not, and refuses other charsets', async () => {
    expect(await parse(Buffer.from('a=%E9é', 'latin1'), `${FORM}; charset=ISO-8859-1`)).toEqual({ a: 'éé' });
    await expect(parse('a=1', `${FORM}; charset=utf-16`)).rejects.toMatchObject({ status: 415 });
  });

  it('passes other types and empty bodies untouched', async () => {
    expect([await parse('a=1', 'text/plain'), await parse('')]).toEqual([undefined, undefined]);
  });

  it('keeps __proto__ and constructor as data', async () => {
    const form = await parse('__proto__[admin]=1&constructor[prototype][admin]=1');
    expect(JSON.stringify(form)).toBe('{"__proto__":{"admin":"1"},"constructor":{"prototype":{"admin":"1"}}}');
    expect([form.admin, {}.admin]).toEqual([undefined, undefined]);
  });

  it('takes 10,000 fields and no more', async () => {
    expect((await parse('a[]=1&'.repeat(10_000))).a).toHaveLength(10_000);
    await expect(parse('a[]=1&'.repeat(10_001))).rejects.toMatchObject({ status: 413 });
  });

  it('takes 32 levels and no more', async () => {
    expect(JSON.stringify(await parse(`a${'[b]'.repeat(32)}=1`)).match(/"b"/g)).toHaveLength(32);
    await expect(parse(`a${'[b]'.repeat(33)}=1`)).rejects.toMatchObject({ status: 400 });
  });

  it('reads what URLSearchParams writes', async () => {
    const text = fc.string({ unit: 'grapheme' });
    const fields = fc.dictionary(
      text.filter((name) => !name.includes('[')),
      text,
      { minKeys: 1 },
    );
    await fc.assert(
      fc.asyncProperty(fields, async (form) => {
        expect(await parse(String(new URLSearchParams(Object.entries(form))))).toEqual(form);
      }),
      { seed: 1 },
    );
  });

  it('loses no value, and throws only its own errors, whatever the names', async () => {
    const name = fc.string({ unit: fc.constantFrom('a', '[', ']', '[]', '[0]', '[1]', '[a]', '%', '__proto__') });
    await fc.assert(
      fc.asyncProperty(fc.array(name, { minLength: 1 }), (names) =>
        parse(names.map((each) => `${each}=V`).join('&')).then(
          (form) => JSON.stringify(form).match(/V/g).length === names.length,
          (error) => error instanceof HttpError,
        ),
      ),
      { seed: 1, numRuns: 1000 },
    );
  });
});
