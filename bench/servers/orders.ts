// A 1 kB order, with its path, query, header and body validated.
import { readFileSync } from 'node:fs';
import { bodyParser } from '@koa/bodyparser';
import express, { type ErrorRequestHandler, type Express } from 'express';
import Fastify, { type FastifyInstance, type FastifySchema } from 'fastify';
import Koa, { type Context } from 'koa';
import type { Middleware } from 'relayware';
import { toExpress } from 'relayware/express';
import { toFastify } from 'relayware/fastify';
import { toKoa } from 'relayware/koa';
import { ValidationMiddlewareBuilder } from 'relayware/openapi';
import { type Apps, serverOf } from './apps.js';

type Order = { lines: unknown[] };

const document = JSON.parse(readFileSync(new URL('../workloads/orders.json', import.meta.url), 'utf8'));
const PATH = '/shops/:shopId/orders';

const validator = (): Promise<Middleware> =>
  new ValidationMiddlewareBuilder().fromSchema(document).getValidationMiddleware({ validateResponses: false });

const onExpress = (app: Express): Express =>
  app.post(PATH, (req, res) => void res.status(201).json({ lines: req.body.lines.length }));

const onFastify = (app: FastifyInstance, schema: FastifySchema = {}): ReturnType<typeof serverOf> =>
  serverOf(
    app.post<{ Body: Order }>(PATH, { schema }, async (request, reply) => {
      reply.code(201);
      return { lines: request.body.lines.length };
    }),
  );

function create(ctx: Context): void {
  ctx.status = 201;
  ctx.body = { lines: (ctx.request.body as Order).lines.length };
}

/** The operation's parameters in one location, as a route schema. */
function schemaOf(location: string): object {
  const all: { name: string; in: string; required?: boolean; schema: object }[] =
    document.paths['/shops/{shopId}/orders'].post.parameters;
  const parameters = all.filter((parameter) => parameter.in === location);
  return {
    type: 'object',
    properties: Object.fromEntries(parameters.map(({ name, schema }) => [name, schema])),
    required: parameters.filter(({ required }) => required).map(({ name }) => name),
  };
}

export const apps: Apps = {
  'express/relayware': async () => onExpress(express().use(toExpress(await validator()))),
  'koa/relayware': async () =>
    new Koa()
      .use(toKoa(await validator()))
      .use(create)
      .callback(),
  'fastify/relayware': async () => onFastify(Fastify().register(toFastify(await validator()))),

  async 'express/express-openapi-validator'() {
    const { middleware } = await import('express-openapi-validator');
    const explain: ErrorRequestHandler = (error, _req, res, _next) => void res.status(error.status).json(error.errors);
    return onExpress(express().use(express.json(), middleware({ apiSpec: document }))).use(explain);
  },

  async 'koa/openapi-backend'() {
    const { OpenAPIBackend } = await import('openapi-backend');
    const { default: addFormats } = await import('ajv-formats');
    const api = new OpenAPIBackend({ definition: document, customizeAjv: (ajv) => addFormats(ajv) });
    api.register({
      createOrder: (_match, ctx: Context) => create(ctx),
      validationFail: ({ validation }, ctx: Context) => Object.assign(ctx, { status: 400, body: validation.errors }),
    });
    await api.init();
    const handle = (ctx: Context): Promise<unknown> => {
      const { method, path, query, headers, body } = ctx.request;
      return api.handleRequest({ method, path, query, headers, body }, ctx);
    };
    return new Koa().use(bodyParser()).use(handle).callback();
  },

  'fastify/schemas': () =>
    onFastify(Fastify(), {
      params: schemaOf('path'),
      querystring: schemaOf('query'),
      headers: schemaOf('header'),
      body: document.components.schemas.Order,
    }),
};
