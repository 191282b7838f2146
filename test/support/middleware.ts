import { setTimeout as sleep } from 'node:timers/promises';
import { HttpResponse, type MiddlewareFunction, type ServerRequest } from 'relayware';

export const pass: MiddlewareFunction = async (request, next) => await next(request);

export function onRequest(change: (request: ServerRequest) => ServerRequest | Promise<ServerRequest>) {
  return (async (request, next) => next(await change(request))) satisfies MiddlewareFunction;
}

export function onResponse(change: (response: HttpResponse) => HttpResponse | Promise<HttpResponse>) {
  return (async (request, next) => change(await next(request))) satisfies MiddlewareFunction;
}

export const stamp = onResponse((response) => response.withHeader('x-seen', response.status));

export function timeout(milliseconds: number): MiddlewareFunction {
  const late = () => new HttpResponse('timeout', { status: 504 });
  return (request, next) => Promise.race([next(request), sleep(milliseconds).then(late)]);
}

export const shout = onResponse(async (response) => response.withBody((await response.text()).toUpperCase()));

/** Express middleware that does something and goes on. */
export const before = (act) => (req, res, next) => {
  act(req, res);
  next();
};
