import { createServer, type Server } from 'node:http';
import Router from '@koa/router';
import Koa from 'koa';
import type { Middleware } from 'relayware';
import { requestOf, toKoa } from 'relayware/koa';
import { NO_SUCH_PET, type Pet, Shop } from './shop.js';

export function koaServer(queue: Middleware[]): Server {
  const shop = new Shop();
  const app = new Koa();
  app.use(toKoa(queue));

  const router = new Router();
  router.get('/pets', (ctx) => {
    ctx.body = shop.list(requestOf(ctx).getAttribute('openapi'));
  });
  router.post('/pets', (ctx) => {
    ctx.status = 201;
    ctx.body = shop.add(requestOf(ctx).getParsedBody() as Omit<Pet, 'id'>);
  });
  router.get('/pets/:id', (ctx) => {
    const pet = shop.find(ctx.params.id);
    ctx.status = pet ? 200 : 404;
    ctx.body = pet ?? NO_SUCH_PET;
  });
  return createServer(app.use(router.routes()).callback());
}
