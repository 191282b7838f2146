import { Dispatcher, HttpRequest, HttpResponse, ServerRequest } from 'relayware';
import { describe, expect, it, vi } from 'vitest';

const get = (path = '/') => new ServerRequest('GET', path);
const ok = () => HttpResponse.text('ok');

describe('Dispatcher', () => {
  it('runs functions and objects in order on the way in, and in reverse on the way out', async () => {
    const log = [];
    const trace = (name) => async (request, next) => {
      log.push(`in ${name}`);
      const response = await next(request);
      log.push(`out ${name}`);
      return response;
    };
    const object = { process: (request, handler) => trace('b')(request, (passed) => handler.handle(passed)) };
    await new Dispatcher([trace('a'), object, ok]).dispatch(get());
    expect(log).toEqual(['in a', 'in b', 'out b', 'out a']);
  });

  it('skips what follows a middleware that answers', async () => {
    const later = vi.fn();
    expect(await (await new Dispatcher([ok, later]).dispatch(get())).text()).toBe('ok');
    expect(later).not.toHaveBeenCalled();
  });

  it('rejects a request that runs off the end', async () => {
    await expect(new Dispatcher([]).dispatch(get())).rejects.toThrow('ran off the end of the queue');
  });

  it('goes on in the outer queue when nested', async () => {
    const inner = new Dispatcher([(request, next) => next(request.withAttribute('seen', true))]);
    const outer = new Dispatcher([inner, (request) => HttpResponse.json(request.attributes)]);
    expect(await (await outer.dispatch(get())).json()).toEqual({ seen: true });
  });

  it('runs the rest of the queue again on a second next()', async () => {
    let attempts = 0;
    const retry = (request, next) => next(request).then(() => next(request));
    const response = await new Dispatcher([retry, () => HttpResponse.json(++attempts)]).dispatch(get());
    expect(await response.json()).toBe(2);
  });

  it('keeps overlapping requests apart', async () => {
    const pause = async (request, next) => next(await request);
    const dispatcher = new Dispatcher([pause, pause, (request) => HttpResponse.text(request.uri.path)]);
    const paths = ['/a', '/b', '/c'];
    expect(await Promise.all(paths.map(async (path) => (await dispatcher.dispatch(get(path))).text()))).toEqual(paths);
  });

  it('copies its queue', async () => {
    const queue = [ok];
    const dispatcher = new Dispatcher(queue);
    queue.pop();
    expect((await dispatcher.dispatch(get())).status).toBe(200);
  });

  it('serves outgoing requests', async () => {
    const client = new Dispatcher<HttpRequest>([(request) => HttpResponse.text(request.uri.host)]);
    expect(await (await client.dispatch(new HttpRequest('GET', 'https://api.test/'))).text()).toBe('api.test');
  });

  it('turns a synchronous throw into a rejection', async () => {
    const fail = () => {
      throw new Error('boom');
    };
    await expect(new Dispatcher([fail]).dispatch(get())).rejects.toThrow('boom');
  });

  it('names a middleware that returns no response, and leaves no rejection unhandled', async () => {
    function forgetful(request, next) {
      next(request);
    }
    const dispatcher = new Dispatcher([forgetful, () => Promise.reject(new Error('unheard'))]);
    await expect(dispatcher.dispatch(get())).rejects.toThrow(/forgetful \(entry 0 of the queue\) returned undefined/);
  });

  it('refuses next() without a request', async () => {
    await expect(new Dispatcher([(_request, next) => next(), ok]).dispatch(get())).rejects.toThrow('next(request)');
  });

  it.each([
    ['a name', 'auth', /Entry 1 of the queue is a string, not middleware/],
    ['undefined', undefined, /is undefined, not middleware/],
    ['a class', Dispatcher, /is the class Dispatcher. Pass an instance/],
    ['a three-argument function', (_request, _response, _next) => {}, /fromDoublePass\(\).*fromExpress\(\)/],
    ['an object with invoke', { invoke() {} }, /fromDoublePass\(\)/],
  ])('refuses %s as an entry', (_title, entry, message) => {
    expect(() => new Dispatcher([ok, entry])).toThrow(message);
  });

  it.each([null, 'abc', 7, {}])('refuses %j as a queue', (queue) => {
    expect(() => new Dispatcher(queue)).toThrow(/A queue must be an iterable/);
  });

  describe('with a resolver', () => {
    const table = { pass: (request, next) => next(request), ok };

    it.each([
      ['sync', (name) => table[name]],
      ['async', async (name) => table[name]],
    ])('resolves (%s) each entry when its turn comes, on every run', async (_kind, resolve) => {
      const resolver = vi.fn(resolve);
      const dispatcher = new Dispatcher(['pass', 'ok', 'never'], resolver);
      expect(resolver).not.toHaveBeenCalled();
      await dispatcher.dispatch(get());
      await dispatcher.dispatch(get());
      expect(resolver.mock.calls).toEqual([['pass'], ['ok'], ['pass'], ['ok']]);
    });

    it('rejects what does not resolve to middleware', async () => {
      await expect(new Dispatcher(['x'], (name) => table[name]).dispatch(get())).rejects.toThrow('not middleware');
    });

    it('refuses a resolver that is no function', () => {
      expect(() => new Dispatcher([], {})).toThrow('A resolver must be a function');
    });
  });
});
