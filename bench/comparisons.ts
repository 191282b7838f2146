import { readFileSync } from 'node:fs';

export interface Sample {
  method: 'GET' | 'POST';
  path: string;
  headers: Record<string, string>;
  body?: string;
}

export interface Workload {
  title: string;
  /** The request that is timed, and its status. */
  good: [Sample, number];
  /** Requests that every server must refuse, and with what. */
  bad: [Sample, number][];
  /** The headers of a good answer that must agree. Ids are compared by their length. */
  headers: RegExp;
}

export interface Comparison {
  workload: keyof typeof workloads;
  host: 'Express' | 'Koa' | 'Fastify';
  /** The other server's variant, and what to call it. */
  peer: string;
  against: string;
  /** The ratio that must be reached, and the one aimed at. */
  floor?: number;
  aim?: number;
}

const hello: Sample = { method: 'GET', path: '/hello', headers: { authorization: 'Bearer secret' } };
const order = {
  method: 'POST',
  path: '/shops/7/orders?dryRun=true',
  headers: { 'content-type': 'application/json', 'x-request-id': '3f2b8c1e-5d4a-4b6f-9a7e-1c2d3e4f5a6b' },
  body: readFileSync(new URL('workloads/order.json', import.meta.url), 'utf8'),
} satisfies Sample;

export const workloads = {
  hello: {
    title: 'Three middleware',
    good: [hello, 200],
    bad: [[{ ...hello, headers: {} }, 401]],
    headers: /^(x-request-id|cache-control|content-type)$/,
  },
  orders: {
    title: 'OpenAPI validation',
    good: [order, 201],
    bad: [
      [{ ...order, body: order.body.replace('ABC-1013', 'abc') }, 400],
      [{ ...order, body: order.body.replace('buyer@', 'buyer') }, 400],
      [{ ...order, path: '/shops/0/orders' }, 400],
      [{ ...order, headers: { ...order.headers, 'x-request-id': '1' } }, 400],
    ],
    headers: /^content-type$/,
  },
  bridge: {
    title: 'cors and helmet',
    good: [{ ...hello, headers: { origin: 'https://app.test' } }, 200],
    bad: [[{ ...hello, path: '/unknown' }, 404]],
    headers: /^(x-|access-control|content-security|cross-origin|strict)/,
  },
} satisfies Record<string, Workload>;

export const comparisons: Comparison[] = [
  { workload: 'hello', host: 'Express', peer: 'native', against: 'native middleware', floor: 0.85, aim: 1 },
  { workload: 'hello', host: 'Koa', peer: 'native', against: 'native middleware', floor: 0.85, aim: 1 },
  { workload: 'hello', host: 'Fastify', peer: 'native', against: 'native hooks', floor: 0.85, aim: 1 },
  { workload: 'hello', host: 'Express', peer: 'universal', against: '@universal-middleware', floor: 2.5, aim: 3 },
  { workload: 'hello', host: 'Fastify', peer: 'universal', against: '@universal-middleware', floor: 2.5, aim: 3 },
  {
    workload: 'orders',
    host: 'Express',
    peer: 'express-openapi-validator',
    against: 'express-openapi-validator',
    floor: 1.2,
    aim: 1.5,
  },
  { workload: 'orders', host: 'Koa', peer: 'openapi-backend', against: 'openapi-backend', floor: 2.2 },
  { workload: 'orders', host: 'Fastify', peer: 'schemas', against: 'route schemas', floor: 0.75, aim: 1 },
  { workload: 'bridge', host: 'Fastify', peer: '@fastify/express', against: '@fastify/express', aim: 1 },
  { workload: 'bridge', host: 'Koa', peer: 'koa-connect', against: 'koa-connect', aim: 1 },
];
