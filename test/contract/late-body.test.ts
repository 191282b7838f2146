// A body that comes with its head is read without a listener on the connection. One that is late must not be missed.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { HttpResponse } from 'relayware';
import { describe, expect, it, onTestFinished } from 'vitest';
import { gate, wire } from '../support/client.js';
import { hosts } from '../support/hosts.js';

const headFor = (length, connection = 'close') =>
  `POST / HTTP/1.1\r\nHost: test\r\nConnection: ${connection}\r\nContent-Length: ${length}\r\n\r\n`;

/** Starts a queue that reads the body, and tells when it begins and what came of it. */
async function reading(host, answer = (text) => text.then(HttpResponse.text)) {
  const [begun, outcome] = [gate(), gate()];
  const { port } = await host.start([
    (request) => {
      const text = request.text();
      text.then(outcome.open, (error) => outcome.open(error.status));
      begun.open();
      return answer(text);
    },
  ]);
  const socket = net.connect(port, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  return { socket, begun: begun.opened, outcome: outcome.opened };
}

describe.each(hosts)('$name', (host) => {
  it('reads a body whose rest comes later', async () => {
    const { socket, begun, outcome } = await reading(host);
    socket.write(`${headFor(4)}ab`);
    await begun;
    setTimeout(() => socket.write('cd'), 10);
    expect(await outcome).toBe('abcd');
  });

  it.each([
    ['at once', (socket) => socket.end(`${headFor(4)}ab`)],
    ['later', (socket) => socket.write(`${headFor(4)}ab`, () => setTimeout(() => socket.destroy(), 20))],
  ])('fails the read of a body whose client leaves %s', async (_, send) => {
    const { socket, outcome } = await reading(host);
    send(socket);
    expect(await outcome).toBe(400);
  });

  it('gives no part of a body for the whole once the response is over', async () => {
    const { socket, outcome } = await reading(host, () => HttpResponse.text('early'));
    socket.write(`${headFor(4, 'keep-alive')}ab`);
    await once(socket, 'data');
    socket.write('cd');
    expect(await outcome).toBe(400);
  });

  it('leaves a body that the queue has read to a native reader that goes on after the response', async () => {
    const received = gate();
    const behind = ({ req, res, json }) => {
      const chunks = [];
      req.on('data', (chunk) => chunks.push(chunk)).pause();
      req.on('end', () => received.open(chunks.join('')));
      res.on('close', () => req.resume());
      json({});
    };
    const read = async (request, next) => (await request.text()) && next(request);
    const { port } = await host.start([read], { behind });
    await wire(port, `${headFor(5)}whole`);
    expect(await received.opened).toBe('whole');
  });

  it('keeps the connection in use after bodies that only the queue has read, and ends their streams', async () => {
    const ended = [];
    const sockets = new Set();
    const front = ({ req }) => {
      sockets.add(req.socket);
      ended.push(once(req, 'end'));
    };
    const { ask } = await host.start([async (request) => HttpResponse.json((await request.text()).length)], { front });
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    for (const size of [1, 20_000, 60_000, 300_000, 1]) {
      expect((await ask('/', { body: 'x'.repeat(size), agent })).json).toBe(size);
    }
    await Promise.all(ended);
    expect(sockets.size).toBe(1);
  });
});
