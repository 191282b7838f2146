import type { RequestListener, Server } from 'node:http';
import type { FastifyInstance } from 'fastify';

/** Ways to serve one workload, by `host/variant`. */
export type Apps = Record<string, () => Promise<Server | RequestListener>>;

export async function serverOf(app: FastifyInstance): Promise<Server> {
  await app.ready();
  return app.server;
}
