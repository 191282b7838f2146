import type { SessionData } from 'express-session';
import Fastify, { type FastifyInstance } from 'fastify';
import helmet from 'helmet';
import { fromExpress } from 'relayware/express';
import { requestOf, toFastify } from 'relayware/fastify';
import { legacyRouter, sessions } from './legacy.js';

/** One port and one login: Express's middleware and remaining routes run first, then the routes that have moved. */
export async function createApp(): Promise<FastifyInstance> {
  const app = Fastify();
  await app.register(toFastify([fromExpress(helmet()), fromExpress(sessions), fromExpress(legacyRouter)]));

  app.put<{ Params: { item: string } }>('/basket/:item', async (request, reply) => {
    const session = requestOf(request).getAttribute('session') as Partial<SessionData>;
    if (session.user === undefined) return reply.code(401).send({ error: 'Log in first' });
    session.basket = [...(session.basket ?? []), request.params.item];
    return { servedBy: 'Fastify', user: session.user, basket: session.basket };
  });
  return app;
}
