import {
  Dispatcher,
  ExceptionHandler,
  HttpError,
  HttpResponse,
  ServerRequest,
  StatelessExceptionHandler,
} from 'relayware';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';

const request = new ServerRequest('GET', '/');
const answerTo = (error, handler = new ExceptionHandler()) =>
  new Dispatcher([handler, () => Promise.reject(error)]).dispatch(request);

beforeEach(() => void vi.spyOn(console, 'error').mockImplementation(() => {}));
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

describe('ExceptionHandler', () => {
  it('lets a response through', async () => {
    const response = new HttpResponse();
    expect(await new Dispatcher([new ExceptionHandler(), () => response]).dispatch(request)).toBe(response);
  });

  it.each([
    [new Error('<b>boom</b>'), 500, '<b>boom</b>'],
    [new HttpError(404), 404, 'Not Found'],
    [{ statusCode: 599, message: 'plain' }, 599, 'plain'],
    [{ status: 399, message: 'low' }, 500, 'low'],
    [{ status: 600, message: 'high' }, 500, 'high'],
    [{ status: '404', message: 'text' }, 500, 'text'],
    ['a string', 500, 'a string'],
    [undefined, 500, 'undefined'],
    [null, 500, 'null'],
    [Symbol('odd'), 500, 'Symbol(odd)'],
    [Object.create(null), 500, '[Object: null prototype] {}'],
  ])('answers %o with %i, as plain text', async (error, status, text) => {
    const response = await answerTo(error);
    expect([response.status, await response.text()]).toEqual([status, text]);
    expect(response.headers).toEqual({
      'content-type': ['text/plain; charset=utf-8'],
      'x-content-type-options': ['nosniff'],
    });
  });

  it('keeps the headers of its template, but nothing of its body, error after error', async () => {
    const headers = { 'X-App': 'shop', 'Content-Type': 'text/html', 'Content-Length': 3 };
    const handler = new ExceptionHandler(new HttpResponse('old', { headers }));
    await answerTo(new Error('first'), handler);
    const response = await answerTo(new Error('second'), handler);
    expect(await response.text()).toBe('second');
    expect(response.headers).toMatchObject({ 'x-app': ['shop'], 'content-type': ['text/plain; charset=utf-8'] });
    expect(response.hasHeader('content-length')).toBe(false);
  });

  it('sends the headers of an HttpError, but not those of another server on a client’s error', async () => {
    const headers = { 'Retry-After': '5' };
    expect((await answerTo(new HttpError(429, 'slow down', { headers }))).getHeaderLine('retry-after')).toBe('5');
    expect((await answerTo({ status: 429, headers })).hasHeader('retry-after')).toBe(false);
    expect((await answerTo(new HttpError(429, 'x', { headers: { a: '\n' } }))).status).toBe(429);
  });

  it('does not let the headers of an error misdescribe the message', async () => {
    const headers = { 'Content-Encoding': 'gzip', 'Content-Length': '1' };
    const response = await answerTo(new HttpError(502, 'upstream failed', { headers }));
    expect([await response.text(), response.hasHeader('content-length')]).toEqual(['upstream failed', false]);
  });

  it.each([
    ['production', undefined, 503, 'Service Unavailable'],
    ['production', undefined, 400, 'message'],
    ['production', true, 503, 'message'],
    ['development', undefined, 503, 'message'],
    ['development', false, 503, 'Service Unavailable'],
  ])('in %s with expose %s shows a %i as %j', async (env, expose, status, text) => {
    const handler = new ExceptionHandler(undefined, { expose });
    vi.stubEnv('NODE_ENV', env);
    expect(await (await answerTo(new HttpError(status, 'message'), handler)).text()).toBe(text);
  });

  it.each([
    ['production', undefined, 400, false, 'Bad Request'],
    ['production', true, 400, false, 'message'],
    ['development', undefined, 400, false, 'message'],
    ['production', undefined, 503, true, 'message'],
    ['production', false, 503, true, 'Service Unavailable'],
  ])('in %s with expose %s shows a %i whose own expose is %s as %j', async (env, expose, status, own, text) => {
    vi.stubEnv('NODE_ENV', env);
    const error = new HttpError(status, 'message', { expose: own });
    expect(await (await answerTo(error, new ExceptionHandler(undefined, { expose }))).text()).toBe(text);
  });

  it('writes only a 5xx to standard error', async () => {
    const error = new Error('boom');
    await answerTo(new HttpError(400));
    await answerTo(error);
    expect(console.error).toHaveBeenCalledExactlyOnceWith(error);
  });

  it('tells onError instead, and does not wait for it', async () => {
    const [error, onError] = [new HttpError(400), vi.fn(() => new Promise(() => {}))];
    await answerTo(error, new ExceptionHandler(null, { onError }));
    expect(onError).toHaveBeenCalledExactlyOnceWith(error, request);
  });

  it('answers, and loses neither error, when onError fails', async () => {
    const [error, failure] = [new Error('boom'), new Error('logger')];
    const response = await answerTo(error, new ExceptionHandler(null, { onError: () => Promise.reject(failure) }));
    expect(response.status).toBe(500);
    expect(console.error.mock.calls[0][0].errors).toEqual([error, failure]);
  });

  it('refuses options in the place of the template', () => {
    expect(() => new ExceptionHandler({ expose: true })).toThrow('its options second');
  });
});

describe('StatelessExceptionHandler', () => {
  it('asks its factory once for each error, and only then', async () => {
    let count = 0;
    const handler = new StatelessExceptionHandler(() => new HttpResponse(null, { headers: { n: ++count } }));
    await new Dispatcher([handler, () => new HttpResponse()]).dispatch(request);
    await answerTo(new Error('first'), handler);
    const response = await answerTo(new HttpError(409, 'second'), handler);
    expect([response.status, response.getHeaderLine('n'), await response.text()]).toEqual([409, '2', 'second']);
  });

  it('takes an async factory, and the options of ExceptionHandler', async () => {
    const handler = new StatelessExceptionHandler(async () => new HttpResponse(), { expose: false });
    expect(await (await answerTo(new Error('secret'), handler)).text()).toBe('Internal Server Error');
  });

  it('refuses a factory that is none, or that makes no response', async () => {
    expect(() => new StatelessExceptionHandler(new HttpResponse())).toThrow('takes a function');
    await expect(answerTo(new Error(), new StatelessExceptionHandler(() => {}))).rejects.toThrow('returned undefined');
  });
});
