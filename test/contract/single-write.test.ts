// A whole text goes to the socket in one write. Nothing else may differ from the same app without a queue.
import net from 'node:net';
import { describe, expect, it } from 'vitest';
import { gate, requestText, wire } from '../support/client.js';
import { hosts } from '../support/hosts.js';

const passOn = async (request, next) => await next(request);

const answers = {
  'a text of unstated length': (res) => res.end('héllo'),
  'a text of stated length': (res) => res.writeHead(200, { 'content-length': 6 }).end('héllo'),
  'a text after a bare head': (res) => res.writeHead(200).end('chunked'),
  'a text in another encoding': (res) => res.end('68e9', 'hex'),
  'the last of several chunks': (res) => res.setHeader('Content-Length', 4).write('ab', () => res.end('cd')),
  'a file name beyond ASCII': (res) => res.setHeader('Content-Disposition', 'attachment; filename="é.txt"').end('x'),
  'a text that a 204 drops': (res) => Object.assign(res, { statusCode: 204 }).end('dropped'),
  'a text under strictContentLength': (res) =>
    Object.assign(res.setHeader('Content-Length', 2), { strictContentLength: true }).end('ab'),
  'a text on a corked response': (res) => {
    res.cork();
    res.end('corked');
  },
  'a text larger than the socket takes at once': (res) => res.end('é'.repeat(4_000_000)),
};

const requests = {
  GET: requestText('/'),
  HEAD: requestText('/', 'HEAD'),
  'HTTP/1.0': 'GET / HTTP/1.0\r\n\r\n',
  'two at once': `GET / HTTP/1.1\r\nHost: test\r\n\r\n${requestText('/')}`,
};

describe.each(hosts)('$name', (host) => {
  it.each(Object.entries(answers))('sends %s as it would without a queue', async (_, answer) => {
    const observe = async (queue) => {
      const events = [];
      const route = ({ raw }) => {
        const res = raw();
        res.on('finish', () => events.push(['finish', res.writableFinished]));
        answer(res);
      };
      const { port } = await host.start(queue, { routes: { 'GET /': route } });
      const received = [];
      for (const text of Object.values(requests)) received.push(await wire(port, text));
      return { events, received: received.map((text) => [text.length, text.slice(0, 400), text.slice(-50)]) };
    };
    expect(await observe([passOn])).toEqual(await observe(null));
  });

  it('writes a head and its text to the socket together', async () => {
    const { server, ask } = await host.start([passOn], { routes: { 'GET /': ({ raw }) => raw().end('whole') } });
    const writes = [];
    server.on('connection', (socket) => {
      const { write } = socket;
      socket.write = (...args) => {
        writes.push(args[0]);
        return write.apply(socket, args);
      };
    });
    expect((await ask('/')).text).toBe('whole');
    expect(writes).toEqual([expect.stringMatching(/^HTTP\/1.1 200 OK\r\n.*\r\n\r\nwhole$/s)]);
  });

  it('shows the text to a wrapper of end in front', async () => {
    const seen = [];
    const front = ({ res }) => {
      const { end } = res;
      res.end = (...args) => {
        seen.push(args[0]);
        return end.apply(res, args);
      };
    };
    const { ask } = await host.start([passOn], { front, routes: { 'GET /': ({ raw }) => raw().end('whole') } });
    expect((await ask('/')).text).toBe('whole');
    expect(seen).toEqual(['whole']);
  });

  it('does not finish a response that the client has not taken', async () => {
    const [sent, closed] = [gate(), gate()];
    let hasFinished = false;
    const route = ({ raw }) => {
      const res = raw();
      res.on('finish', () => (hasFinished = true)).on('close', closed.open);
      res.end('x'.repeat(64_000_000));
    };
    const { port } = await host.start([passOn], { routes: { 'GET /': route } });
    const socket = net.connect(port, '127.0.0.1').once('readable', sent.open);
    socket.write(requestText('/'));
    await sent.opened;
    await new Promise((resolve) => setTimeout(resolve, 30));
    expect(hasFinished).toBe(false);
    socket.resume();
    await closed.opened;
    expect(hasFinished).toBe(true);
  });
});
