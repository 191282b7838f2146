// Responses whose head and body part ways: the head has left before the queue runs, or there is to be no body.
import { PassThrough } from 'node:stream';
import { HttpResponse } from 'relayware';
import { describe, expect, it } from 'vitest';
import { hosts } from '../support/hosts.js';
import { onResponse, shout, stamp } from '../support/middleware.js';

describe.each(hosts)('on $name', (host) => {
  describe('when middleware in front have flushed the head', () => {
    const front = ({ res }) => void res.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    const raw = (route) => {
      const res = route.raw();
      res.write('a');
      setTimeout(() => res.end('b'), 5);
    };

    it.each([
      ['a header that comes too late', stamp, 'ab'],
      ['a replaced body', shout, 'AB'],
      ['a refusal', () => HttpResponse.text('no', { status: 401 }), 'no'],
    ])('the body is sent after %s', async (_, middleware, text) => {
      const app = await host.start(middleware, { front, routes: { 'GET /': raw } });
      expect(await app.ask('/')).toMatchObject({ status: 200, text });
      expect(app.logged).toEqual([]);
    });

    it("a route can answer in the host's own way", async () => {
      const app = await host.start(stamp, { front, routes: { 'GET /': (route) => route.send('event') } });
      expect((await app.ask('/')).text).toBe('event');
    });
  });

  it('a stream that is piped into a replaced answer to HEAD is closed', async () => {
    const source = new PassThrough();
    const handler = (route) => {
      const res = route.raw();
      res.write('a');
      source.pipe(res);
    };
    const replace = onResponse((response) => response.withBody('other'));
    await (await host.start(replace, { routes: { 'GET /': handler } })).ask('/', { method: 'HEAD' });
    await expect.poll(() => source.destroyed).toBe(true);
  });
});
