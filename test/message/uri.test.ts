import fc from 'fast-check';
import { Uri } from 'relayware';
import { describe, expect, it } from 'vitest';

const partsOf = ({ scheme, host, port, path, query }) => [scheme, host, port, path, query];

describe('Uri', () => {
  it.each([
    ['HTTPS://Example.TEST:8443/A?b=C#d', ['https', 'example.test', 8443, '/A', 'b=C']],
    ['https://a.test:443', ['https', 'a.test', undefined, '/', '']],
    ['http://[::1]:3000?x', ['http', '[::1]', 3000, '/', 'x']],
    ['/pets?limit=2?', ['', '', undefined, '/pets', 'limit=2?']],
    ['//evil.test/a', ['', '', undefined, '//evil.test/a', '']],
    ['/a/../%2e/%61//b%', ['', '', undefined, '/a/../%2e/%61//b%', '']],
    ['/a#b?c', ['', '', undefined, '/a', '']],
    ['/é b?\r\n', ['', '', undefined, '/%C3%A9%20b', '%0D%0A']],
    [new URL('http://a.test/b?c'), ['http', 'a.test', undefined, '/b', 'c']],
  ])('reads %s', (url, parts) => {
    expect(partsOf(new Uri(url))).toEqual(parts);
  });

  it('changes one part at a time, in a copy', () => {
    const uri = new Uri('http://a.test/b?c');
    const changed = uri.withScheme('HTTPS').withHost('X.test').withPort(1).withPath('y?#').withQuery('?z=#');
    expect([String(changed), String(uri)]).toEqual(['https://x.test:1/y%3F%23?z=%23', 'http://a.test/b?c']);
    expect(JSON.stringify(changed.withPort(null).withQuery(''))).toBe('"https://x.test/y%3F%23"');
  });

  it('does not carry a default port to another scheme', () => {
    expect(String(new Uri('http://a.test:80/').withScheme('https'))).toBe('https://a.test/');
  });

  it.each([
    () => new Uri('http://user:secret@a.test/'),
    () => new Uri('http://a.test:99999/'),
    () => new Uri('http:///path'),
    () => new Uri(7),
    () => new Uri().withHost('a.test/path'),
    () => new Uri().withHost('a.test:80'),
    () => new Uri().withScheme('https:'),
    () => new Uri().withPort(65536),
  ])('refuses %s', (make) => {
    expect(make).toThrow(/URL|host|port/);
  });

  it('reads any text, or refuses it with a TypeError, and reads back what it writes', () => {
    const piece = fc.oneof(
      fc.constantFrom('http://', '/', '?', '#', ':', '%', 'a', '\ud800'),
      fc.string({ unit: 'binary' }),
    );
    fc.assert(
      fc.property(fc.string({ unit: piece }), (text) => {
        let uri;
        try {
          uri = new Uri(text);
        } catch (error) {
          expect(error).toMatchObject({ name: 'TypeError', message: expect.stringMatching(/credentials|valid host/) });
          return;
        }
        expect(uri.path + uri.query).toMatch(/^[!-~]+$/);
        expect(partsOf(new Uri(String(uri)))).toEqual(partsOf(uri));
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});
