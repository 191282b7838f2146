import { HttpRequest } from 'relayware';
import { describe, expect, it } from 'vitest';

describe('HttpRequest', () => {
  const request = new HttpRequest('get', 'https://a.test/b?c', { headers: { Host: 'a.test' } });

  it('has its method in upper case', () => {
    expect([request.method, request.withMethod('put').method, request.protocolVersion]).toEqual(['GET', 'PUT', '1.1']);
  });

  it.each(['', 'GET /', undefined])('refuses the method %j', (method) => {
    expect(() => new HttpRequest(method, '/')).toThrow('not a valid HTTP method');
    expect(() => request.withMethod(method)).toThrow(TypeError);
  });

  it('keeps its origin for a relative URL', () => {
    expect(String(request.withUri('//x?y').uri)).toBe('https://a.test//x?y');
  });

  it('moves its Host header with its host', () => {
    expect(request.withUri(request.uri.withHost('b.test').withPort(1)).getHeaderLine('host')).toBe('b.test:1');
    expect(new HttpRequest('GET', '/').withUri('http://b.test/').hasHeader('host')).toBe(false);
  });

  it('shares one signal with its copies until it is given another', () => {
    const signal = AbortSignal.abort();
    expect(request.withMethod('PUT').signal).toBe(request.signal);
    expect([request.withSignal(signal).signal.aborted, request.signal.aborted]).toEqual([true, false]);
    expect(new HttpRequest('GET', '/', { signal }).signal).toBe(signal);
  });
});
