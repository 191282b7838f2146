// An app process, started by redis-session-store.test.ts with a host's name and a Redis URL.
import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import Fastify from 'fastify';
import { createClient } from 'redis';
import { RedisSessionStore, SessionHeadersHandler, sessionOf } from 'relayware';
import * as onExpress from 'relayware/express';
import * as onFastify from 'relayware/fastify';

const [host, url] = process.argv.slice(2);
const client = createClient({ url });
const queue = [new SessionHeadersHandler('nocache', 180, { store: new RedisSessionStore(client) })];

function route(request) {
  const session = sessionOf(request);
  if (request.uri.path === '/login') {
    session.regenerate();
    session.set('user', 'Ada');
  }
  if (request.uri.path === '/logout') session.destroy();
  return { host, user: session.get('user', null) };
}

async function makeServer() {
  if (host === 'express') {
    return createServer(
      express().use(onExpress.toExpress(queue), (req, res) => res.json(route(onExpress.requestOf(req)))),
    );
  }
  const app = Fastify().register(onFastify.toFastify(queue));
  await app.get('/*', async (request) => route(onFastify.requestOf(request))).ready();
  return app.server;
}

Promise.all([makeServer(), client.connect()]).then(async ([server]) => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.on('disconnect', () => process.exit()).send(server.address().port);
});
