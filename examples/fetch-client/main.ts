// An HTTP client made of middleware. Run it with: npx tsx examples/fetch-client/main.ts
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Dispatcher, HttpRequest } from 'relayware';
import { fromFetch } from 'relayware/fetch';
import { bearer, retry } from './middleware.js';

const client = new Dispatcher<HttpRequest>([bearer('demo'), retry(3), fromFetch(fetch)]);

/** Stands in for an API that fails twice before it works. */
function flakyServer(): Server {
  let calls = 0;
  return createServer(async (req, res) => {
    res.statusCode = ++calls < 3 ? 503 : 201;
    console.log(`server: got ${await text(req)} from ${req.headers.authorization}, answering ${res.statusCode}`);
    res.end(res.statusCode === 201 ? 'saved' : 'busy');
  });
}

async function main(): Promise<void> {
  const server = flakyServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/pets`;

  const response = await client.dispatch(new HttpRequest('POST', url, { body: 'Rex' }));
  console.log(`client: ${response.status} ${await response.text()}`);

  server.close().closeAllConnections();
}

void main();
