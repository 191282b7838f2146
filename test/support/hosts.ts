// One description of an app, started on each real host. A route is written once against `Route`, and each host's
// version of that interface calls the framework's own API.
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Readable } from 'node:stream';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import Koa3 from 'koa';
import Koa2 from 'koa2';
import type { ServerRequest } from 'relayware';
import * as expressAdapter from 'relayware/express';
import * as fastifyAdapter from 'relayware/fastify';
import * as koaAdapter from 'relayware/koa';
import { onTestFinished } from 'vitest';
import { type Ask, ask } from './client.js';

export interface Route {
  req: http.IncomingMessage;
  res: http.ServerResponse;
  /** What `requestOf` gives. */
  request(): ServerRequest;
  query: unknown;
  /** The parsed body, where the host keeps it. */
  body: unknown;
  /** `res.locals` or `ctx.state`; undefined on Fastify. */
  state: Record<string, unknown> | undefined;
  status(code: number): Route;
  header(name: string, value: string | string[]): Route;
  json(value: unknown): void;
  /** A string, bytes, a stream, or nothing. */
  send(body?: string | Buffer | Readable): void;
  /** Takes over the raw response, in the host's own way. */
  raw(): http.ServerResponse;
}

export type Handler = (route: Route) => unknown;

export interface App {
  /** By `'GET /path'`. */
  routes?: Record<string, Handler>;
  /** Native middleware in front of the mount, and behind it. One that answers stops the request. */
  front?: Handler;
  behind?: Handler;
  /** Where the host's JSON parser stands. Fastify's is always behind. */
  parser?: 'front' | 'behind';
  /** The app's own error handler, behind the mount. */
  onError?: (error: Error, route: Route) => unknown;
  /** Another queue, mounted behind the first. */
  second?: unknown;
  options?: object;
  trustProxy?: boolean;
}

export interface Host {
  name: string;
  kind: 'express' | 'koa' | 'fastify';
  /** Listens on a free loopback port until the test is over. With `null` for a queue, nothing is mounted. */
  start(queue: unknown, app?: App): Promise<Awaited<ReturnType<typeof serve>> & { logged: unknown[] }>;
}

export async function serve(listener: http.RequestListener | http.Server) {
  const server = listener instanceof http.Server ? listener : http.createServer(listener);
  if (!server.listening) await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const { port } = server.address() as AddressInfo;
  return { server, port, url: `http://127.0.0.1:${port}`, ask: (path: string, init?: Ask) => ask(port, path, init) };
}

function routesOf(app: App) {
  return Object.entries(app.routes ?? {}).map(([key, handler]) => {
    const [method, path] = key.split(' ');
    return { method: method.toLowerCase(), path, handler };
  });
}

/** Adds the parts that are the same on every host, and notes whether the handler has answered. */
function routeOf(native): Route & { answered: boolean } {
  const answering =
    (answer) =>
    (...args) => {
      route.answered = true;
      return answer(...args);
    };
  const chained =
    (set) =>
    (...args) => {
      set(...args);
      return route;
    };
  const route = {
    ...native,
    answered: false,
    status: chained(native.status),
    header: chained(native.header),
    json: answering(native.json),
    send: answering(native.send),
    raw: answering(native.raw),
  };
  return route;
}

function expressHost(name: string, express): Host {
  const wrap = (req, res) =>
    routeOf({
      req,
      res,
      request: () => expressAdapter.requestOf(req),
      query: req.query,
      body: req.body,
      state: res.locals,
      status: (code) => res.status(code),
      header: (header, value) => res.setHeader(header, value),
      json: (value) => void res.json(value),
      send: (body) => void (body?.pipe ? body.on('error', req.next).pipe(res) : res.send(body)),
      raw: () => res,
    });
  // Express 4 does not catch a rejection.
  const native = (handler: Handler, goesOn: boolean) => async (req, res, next) => {
    const route = wrap(req, res);
    try {
      const result = handler(route);
      if (result instanceof Promise) await result;
    } catch (error) {
      return next(error);
    }
    if (goesOn && !route.answered) next();
  };
  return {
    name,
    kind: 'express',
    async start(queue, app = {}) {
      const server = express().set('trust proxy', app.trustProxy ?? false);
      if (app.front) server.use(native(app.front, true));
      if (app.parser === 'front') server.use(express.json({ limit: '50mb' }));
      if (queue) server.use(expressAdapter.toExpress(queue, app.options));
      if (app.behind) server.use(native(app.behind, true));
      if (app.second) server.use(expressAdapter.toExpress(app.second));
      if (app.parser === 'behind') server.use(express.json({ limit: '50mb' }));
      for (const { method, path, handler } of routesOf(app)) server[method](path, native(handler, false));
      if (app.onError) server.use((error, req, res, _next) => app.onError(error, wrap(req, res)));
      return { ...(await serve(server)), logged: logOfConsole(() => server.set('env', 'development')) };
    },
  };
}

function logOfConsole(enable: () => void) {
  const logged: unknown[] = [];
  const { error } = console;
  enable();
  console.error = (entry) => logged.push(entry);
  onTestFinished(() => {
    console.error = error;
  });
  return logged;
}

function koaHost(name: string, Koa): Host {
  const wrap = (ctx) =>
    routeOf({
      req: ctx.req,
      res: ctx.res,
      request: () => koaAdapter.requestOf(ctx),
      query: ctx.query,
      body: ctx.request.body,
      state: ctx.state,
      status: (code) => Object.assign(ctx, { status: code }),
      header: (header, value) => ctx.set(header, value),
      json: (body) => void Object.assign(ctx, { body }),
      send: (body) => void Object.assign(ctx, { body: body ?? '' }),
      raw: () => Object.assign(ctx, { respond: false, status: 200 }).res,
    });
  const native = (handler: Handler) => async (ctx, next) => {
    const route = wrap(ctx);
    await handler(route);
    if (!route.answered) await next();
  };
  return {
    name,
    kind: 'koa',
    async start(queue, app = {}) {
      const logged: unknown[] = [];
      const server = new Koa({ proxy: app.trustProxy }).on('error', (error) => logged.push(error));
      if (app.front) server.use(native(app.front));
      if (app.parser === 'front') server.use(bodyParser({ jsonLimit: '50mb' }));
      if (queue) server.use(koaAdapter.toKoa(queue, app.options));
      if (app.behind) server.use(native(app.behind));
      if (app.second) server.use(koaAdapter.toKoa(app.second));
      if (app.onError) server.use((ctx, next) => next().catch((error) => app.onError(error, wrap(ctx))));
      if (app.parser === 'behind') server.use(bodyParser({ jsonLimit: '50mb' }));
      const router = new Router();
      for (const { method, path, handler } of routesOf(app)) router[method](path, (ctx) => handler(wrap(ctx)));
      server.use(router.routes());
      return { ...(await serve(server.callback())), logged };
    },
  };
}

function fastifyHost(): Host {
  const wrap = (request, reply) =>
    routeOf({
      req: request.raw,
      res: reply.raw,
      request: () => fastifyAdapter.requestOf(request),
      query: request.query,
      body: request.body,
      state: undefined,
      status: (code) => reply.code(code),
      header: (header, value) => reply.header(header, value),
      json: (value) => void reply.send(value),
      send: (body) => void reply.send(body),
      raw: () => reply.hijack().raw,
    });
  return {
    name: 'Fastify 5',
    kind: 'fastify',
    async start(queue, app = {}) {
      const logged: unknown[] = [];
      const stream = { write: (line) => logged.push(JSON.parse(line).msg) };
      const server = Fastify({ trustProxy: app.trustProxy, bodyLimit: 50e6, logger: { level: 'warn', stream } });
      const hook = (handler) => async (request, reply) => void (await handler(wrap(request, reply)));
      // Other types reach the route unread, as on the other hosts.
      server.addContentTypeParser('application/octet-stream', (_request, _payload, done) => done(null));
      if (app.front) server.addHook('onRequest', hook(app.front));
      if (queue) await server.register(fastifyAdapter.toFastify(queue, app.options));
      if (app.behind) server.addHook('onRequest', hook(app.behind));
      if (app.second) await server.register(fastifyAdapter.toFastify(app.second));
      if (app.onError) server.setErrorHandler((error, request, reply) => app.onError(error, wrap(request, reply)));
      for (const { method, path, handler } of routesOf(app)) {
        server[method](path, async (request, reply) => {
          await handler(wrap(request, reply));
          return reply;
        });
      }
      await server.ready();
      return { ...(await serve(server.server)), logged };
    },
  };
}

export const hosts: Host[] = [
  expressHost('Express 4', express4),
  expressHost('Express 5', express5),
  koaHost('Koa 2', Koa2),
  koaHost('Koa 3', Koa3),
  fastifyHost(),
];

/** The newest version of each framework. */
export const latestHosts: Host[] = [hosts[1], hosts[3], hosts[4]];
