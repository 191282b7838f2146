import { PassThrough } from 'node:stream';
import { Dispatcher, Relay, ResponseSender, ServerRequest } from 'relayware';
import { requestOf } from 'relayware/node';
import { describe, expect, it, vi } from 'vitest';
import { gate, headOf, open, read } from '../support/client.js';
import { hosts, serve } from '../support/hosts.js';

describe('ResponseSender', () => {
  it('fails without a connection, before it runs the rest of the queue', async () => {
    const later = vi.fn();
    const dispatching = new Dispatcher([new ResponseSender(), later]).dispatch(new ServerRequest('GET', '/'));
    await expect(dispatching).rejects.toThrow('ResponseSender has no connection');
    expect(later).not.toHaveBeenCalled();
  });

  it('makes a server of a Relay and a bare request', async () => {
    const relay = new Relay([new ResponseSender(), (_request, response) => response.withBody('hi')]);
    const { ask } = await serve((req, res) => relay.run(requestOf(req, res)));
    expect((await ask('/')).text).toBe('hi');
  });

  describe.each(hosts)('on $name', (host) => {
    it('answers the client while outer middleware still work, and nothing is sent twice', async () => {
      const [answered, finished] = [gate(), gate<number>()];
      const outer = async (request, next) => {
        const response = await next(request);
        await answered.opened;
        finished.open(response.status);
        return response.withStatus(500);
      };
      const routes = { 'GET /': (route) => route.status(201).send('route') };
      const { ask, logged } = await host.start([outer, new ResponseSender()], { routes });
      expect(await ask('/')).toMatchObject({ status: 201, text: 'route' });
      answered.open();
      expect(await finished.opened).toBe(201);
      expect([(await ask('/')).text, logged]).toEqual(['route', []]);
    });

    it('returns a streamed response only once it has ended', async () => {
      const [stream, returned] = [new PassThrough(), vi.fn((response) => response)];
      const routes = { 'GET /': (route) => route.send(stream) };
      const { port } = await host.start([(request, next) => next(request).then(returned), new ResponseSender()], {
        routes,
      });
      stream.write('one ');
      const head = await headOf(open(port, '/').end());
      expect(returned).not.toHaveBeenCalled();
      stream.end('two');
      expect((await read(head)).text).toBe('one two');
      await vi.waitFor(() => expect(returned).toHaveBeenCalled());
    });
  });
});
