import { Dispatcher, fromDoublePass, HttpResponse, Relay, ServerRequest, toDoublePass } from 'relayware';
import { describe, expect, it, vi } from 'vitest';

const request = new ServerRequest('GET', '/');

describe('toDoublePass', () => {
  const stamp = async (passed, next) => (await next(passed.withHeader('in', '1'))).withHeader('out', '1');

  it.each([
    ['a function', stamp],
    ['an object', { process: (passed, handler) => stamp(passed, handler.handle) }],
  ])('hands the changed request and the given response of %s to next', async (_title, middleware) => {
    const given = new HttpResponse(null, { status: 202 });
    const next = vi.fn((_request, response) => response);
    const response = await toDoublePass(middleware)(request, given, next);
    expect(next.mock.calls[0][0].hasHeader('in')).toBe(true);
    expect(next.mock.calls[0][1]).toBe(given);
    expect([response.status, response.hasHeader('out')]).toEqual([202, true]);
  });

  it('refuses middleware that is double-pass already', () => {
    expect(() => toDoublePass((_request, _response, _next) => {})).toThrow('takes three arguments');
  });
});

describe('fromDoublePass', () => {
  const stamp = (passed, response, next) => next(passed, response.withHeader('early', '1'));
  const route = () => HttpResponse.text('route');

  it.each([stamp, { invoke: stamp }])('keeps the headers that %o sets before next', async (middleware) => {
    const response = await new Dispatcher([fromDoublePass(middleware), route]).dispatch(request);
    expect([await response.text(), response.getHeaderLine('early')]).toEqual(['route', '1']);
  });

  it('can be undone, and can stand in a Relay as it is', async () => {
    const relay = new Relay([toDoublePass(fromDoublePass(stamp)), fromDoublePass(stamp)]);
    expect((await relay.run(request)).getHeader('early')).toEqual(['1']);
  });

  it('keeps the name for error messages', () => {
    expect([fromDoublePass(stamp).name, toDoublePass(route).name]).toEqual(['stamp', 'route']);
  });

  it('refuses what is not middleware', () => {
    expect(() => fromDoublePass({})).toThrow('not middleware');
  });
});
