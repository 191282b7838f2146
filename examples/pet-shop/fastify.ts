import type { Server } from 'node:http';
import Fastify from 'fastify';
import type { Middleware } from 'relayware';
import { requestOf, toFastify } from 'relayware/fastify';
import { NO_SUCH_PET, type Pet, Shop } from './shop.js';

export async function fastifyServer(queue: Middleware[]): Promise<Server> {
  const shop = new Shop();
  const app = Fastify();
  await app.register(toFastify(queue));

  app.get('/pets', async (request) => shop.list(requestOf(request).getAttribute('openapi')));
  app.post<{ Body: Omit<Pet, 'id'> }>('/pets', async (request, reply) => reply.code(201).send(shop.add(request.body)));
  app.get<{ Params: { id: string } }>('/pets/:id', async (request, reply) => {
    const pet = shop.find(request.params.id);
    return reply.code(pet ? 200 : 404).send(pet ?? NO_SUCH_PET);
  });
  await app.ready();
  return app.server;
}
