// Fastify has no public way to skip its body parser or to stand in front of its default error handler. Both are fields
// of a route's context, so one request is given a context that inherits from the route's. The route's own is not changed.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Body } from '../../src/message/body.js';
import type { NativeHeaders } from '../../src/message/header-fields.js';
import { isNodeStream, isWebStream } from '../../src/message/streams.js';
import { shadow } from '../node/native.js';

type Handler = (request: FastifyRequest, reply: FastifyReply) => void;
export type ErrorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply) => unknown;

/** A chain by prototypes: the nearest scope's handler first, Fastify's default last. */
interface ErrorHandlers {
  func: ErrorHandler;
}

interface RouteContext {
  contentTypeParser: { run(type: string, handler: Handler, request: FastifyRequest, reply: FastifyReply): void };
  errorHandler: ErrorHandlers;
}

type Fields = Record<symbol, unknown>;

let knownContextKey: symbol | undefined;

function keyOf(object: object, description: string): symbol {
  const key = Object.getOwnPropertySymbols(object).find((symbol) => symbol.description === description);
  if (key === undefined)
    throw new Error(`relayware does not support this version of Fastify: it has no ${description}`);
  return key;
}

function changeContext(request: FastifyRequest, change: (context: RouteContext) => RouteContext): void {
  if (knownContextKey === undefined || !(knownContextKey in request))
    knownContextKey = keyOf(request, 'fastify.context');
  const fields = request as unknown as Fields;
  fields[knownContextKey] = change(fields[knownContextKey] as RouteContext);
}

const NO_PARSER: RouteContext['contentTypeParser'] = {
  run: (_type, handler, request, reply) => handler(request, reply),
};
const parserless = new WeakMap<RouteContext, RouteContext>();

function withoutParser(context: RouteContext): RouteContext {
  let changed = parserless.get(context);
  if (changed === undefined) {
    changed = Object.assign(Object.create(context), { contentTypeParser: NO_PARSER }) as RouteContext;
    parserless.set(context, changed);
  }
  return changed;
}

/** The parser would overwrite `request.body`, or refuse a type that it does not know. */
export function skipParser(request: FastifyRequest): void {
  changeContext(request, withoutParser);
}

/** Puts `handler` behind the app's error handlers and in front of Fastify's default. */
export function precedeDefaultHandler(request: FastifyRequest, handler: ErrorHandler): void {
  const insert = (handlers: ErrorHandlers): ErrorHandlers => {
    const parent: ErrorHandlers = Object.getPrototypeOf(handlers);
    return parent.func === undefined
      ? Object.assign(Object.create(handlers), { func: handler })
      : Object.assign(Object.create(insert(parent)), { func: handlers.func });
  };
  changeContext(request, (context) =>
    Object.assign(Object.create(context), { errorHandler: insert(context.errorHandler) }),
  );
}

/** Stops the route's hooks and handler for good, whatever is sent in the end. */
export function retire(reply: FastifyReply): void {
  shadow(reply, 'sent', true);
  shadow(reply, 'send', (payload: unknown) => {
    if (isNodeStream(payload) || isWebStream(payload)) new Body(payload).cancel();
    return reply;
  });
}

/** A reply with the same state that can still send, while the route goes on seeing its own as sent. */
export function successorOf(reply: FastifyReply): FastifyReply {
  let original: FastifyReply = reply;
  while (!Object.hasOwn(original, 'raw')) original = Object.getPrototypeOf(original);
  const successor = Object.create(reply, { sent: { configurable: true, get: () => reply.raw.writableEnded } });
  shadow(successor, 'send', Object.getPrototypeOf(original).send);
  const hijacked = Object.getOwnPropertySymbols(original).find(({ description }) =>
    /hijacked/i.test(description ?? ''),
  );
  if (hijacked !== undefined) successor[hijacked] = false;
  retire(reply);
  return successor;
}

let knownHeadersKey: symbol | undefined;

/** What `reply.header` has set. The public `getHeaders` is too slow to call for every request. */
export function pendingHeadersOf(reply: FastifyReply): Readonly<NativeHeaders> {
  if (knownHeadersKey === undefined || !(knownHeadersKey in reply))
    knownHeadersKey = keyOf(reply, 'fastify.reply.headers');
  return (reply as unknown as Fields)[knownHeadersKey] as NativeHeaders;
}
