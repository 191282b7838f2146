import { HttpResponse } from 'relayware';
import { describe, expect, it } from 'vitest';

describe('HttpResponse', () => {
  it('has the standard reason phrase unless it is given one', () => {
    const custom = new HttpResponse().withStatus(404, 'Gone Fishing');
    const phrases = [new HttpResponse(), custom, custom.withStatus(410), custom.withStatus(799)];
    expect(phrases.map(({ reasonPhrase }) => reasonPhrase)).toEqual(['OK', 'Gone Fishing', 'Gone', '']);
    expect(() => custom.withStatus(200, 'OK\r\nA: 1')).toThrow(TypeError);
  });

  it.each([99, 1000, 200.5, '200', Number.NaN])('refuses the status %j', (status) => {
    expect(() => new HttpResponse(null, { status })).toThrow(RangeError);
    expect(() => new HttpResponse().withStatus(status)).toThrow(RangeError);
  });

  it('makes JSON and text, with a type unless one is given', async () => {
    const json = HttpResponse.json({ a: 'é' }, { status: 201 });
    expect([json.status, await json.text()]).toEqual([201, '{"a":"é"}']);
    const responses = [json, HttpResponse.text(''), HttpResponse.json(1, { headers: { 'content-type': 'a/b+json' } })];
    expect(responses.map((response) => response.getHeaderLine('content-type'))).toEqual([
      'application/json; charset=utf-8',
      'text/plain; charset=utf-8',
      'a/b+json',
    ]);
    expect(() => HttpResponse.json(undefined)).toThrow('cannot write undefined as JSON');
  });

  it.each([
    ['/a%20b c?é', '/a%20b%20c?%C3%A9'],
    ['/\ud800', '/%EF%BF%BD'],
    [new URL('https://a.test/'), 'https://a.test/'],
  ])('redirects to %j', (url, location) => {
    const response = HttpResponse.redirect(url);
    expect([response.status, response.getHeaderLine('location')]).toEqual([302, location]);
  });

  it('redirects only with a 3xx, and never splits the header', () => {
    expect(HttpResponse.redirect('/', 308).status).toBe(308);
    expect(() => HttpResponse.redirect('/', 200)).toThrow(RangeError);
    expect(() => HttpResponse.redirect('/\r\nA: 1')).toThrow(TypeError);
  });
});
