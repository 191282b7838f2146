// cors and helmet, which are Express middleware, on the other two hosts.
import fastifyExpress from '@fastify/express';
import cors from 'cors';
import Fastify from 'fastify';
import helmet from 'helmet';
import Koa from 'koa';
import connect from 'koa-connect';
import { fromExpress } from 'relayware/express';
import { toFastify } from 'relayware/fastify';
import { toKoa } from 'relayware/koa';
import type { Apps } from './apps.js';
import { onFastify, onKoa } from './hello.js';

const queue = [fromExpress(cors()), fromExpress(helmet())];

export const apps: Apps = {
  'fastify/relayware': () => onFastify(Fastify().register(toFastify(queue))),
  'koa/relayware': async () => onKoa(new Koa().use(toKoa(queue))),
  'koa/koa-connect': async () => onKoa(new Koa().use(connect(cors())).use(connect(helmet()))),

  async 'fastify/@fastify/express'() {
    const app = Fastify();
    await app.register(fastifyExpress);
    return onFastify(app.use(cors()).use(helmet()));
  },
};
