import type { IncomingMessage, RequestListener, Server } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import type express from 'express';
import type Koa from 'koa';
import type { Middleware } from 'relayware';
import { toExpress } from 'relayware/express';
import { toFastify } from 'relayware/fastify';
import { toKoa } from 'relayware/koa';
import { serverOf } from '../servers/apps.js';

export interface Call {
  id: string;
  size: number;
  body: unknown;
  req: IncomingMessage;
}

/** By path. Each gives a value for JSON, or a stream. */
export type Routes = Record<string, (call: Call) => unknown>;

type Start = (queue: Middleware[], routes: Routes) => Promise<Server | RequestListener>;

function callOf(query: unknown, body: unknown, req: IncomingMessage): Call {
  const { id, size } = query as Record<string, string>;
  return { id: String(id), size: Number(size), body, req };
}

const onExpress =
  (name: string): Start =>
  async (queue, routes) => {
    const app = ((await import(name)).default as typeof express)().use(toExpress(queue));
    for (const [path, route] of Object.entries(routes)) {
      app.all(`/${path}`, (req, res, next) => {
        Promise.resolve(route(callOf(req.query, req.body, req)))
          .then((answer) => (answer instanceof Readable ? pipeline(answer, res, () => {}) : res.json(answer)))
          .catch(next);
      });
    }
    return app;
  };

const onKoa =
  (name: string): Start =>
  async (queue, routes) => {
    const app = new ((await import(name)).default as typeof Koa)().use(toKoa(queue));
    app.use(async (ctx) => {
      ctx.body = await routes[ctx.path.slice(1)]?.(
        callOf(ctx.query, (ctx.request as { body?: unknown }).body, ctx.req),
      );
    });
    return app.callback();
  };

const onFastify: Start = async (queue, routes) => {
  const app = (await import('fastify')).default().register(toFastify(queue));
  app.addContentTypeParser('application/octet-stream', (_request, _payload, done) => done(null));
  for (const [path, route] of Object.entries(routes)) {
    app.all(`/${path}`, async (request) => route(callOf(request.query, request.body, request.raw)));
  }
  return serverOf(app);
};

export const hosts: Record<string, Start> = {
  'Express 4': onExpress('express4'),
  'Express 5': onExpress('express'),
  'Koa 2': onKoa('koa2'),
  'Koa 3': onKoa('koa'),
  'Fastify 5': onFastify,
};
