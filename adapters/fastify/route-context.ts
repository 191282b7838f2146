// Fastify has no public way to skip its body parser or to stand in front of its default error handler. Both are fields
// of a route's context, so one request is given a context that inherits from the route's. The route's own is not changed.

import type { FastifyReply, FastifyRequest } from 'fastify';
import type { ServerRequest } from '../../src/message/server-request.js';
import { PrivateField } from './private-field.js';

type Handler = (request: FastifyRequest, reply: FastifyReply) => void;
type ErrorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply) => unknown;

/** A chain by prototypes: the nearest scope's handler first, Fastify's default last. */
interface ErrorHandlers {
  func: ErrorHandler;
}

interface Parsers {
  getParser(type: string): unknown;
  run(type: string, handler: Handler, request: FastifyRequest, reply: FastifyReply): void;
}

interface RouteContext {
  contentTypeParser: Parsers;
  errorHandler: ErrorHandlers;
}

const CONTEXT = new PrivateField<RouteContext>('fastify.context');

const NO_PARSER: Pick<Parsers, 'run'> = {
  run: (_type, handler, request, reply) => handler(request, reply),
};

/** Gives a context's twin with other parsers, which is made once for each route. */
function withParsers(change: (parsers: Parsers) => Pick<Parsers, 'run'>): (context: RouteContext) => RouteContext {
  const twins = new WeakMap<RouteContext, RouteContext>();
  return (context) => {
    let twin = twins.get(context);
    if (twin === undefined) {
      twin = Object.assign(Object.create(context), {
        contentTypeParser: change(context.contentTypeParser),
      }) as RouteContext;
      twins.set(context, twin);
    }
    return twin;
  };
}

const withoutParser = withParsers(() => NO_PARSER);

/** The app's own parser still has its turn, but the lack of one is no 415. */
const withOptionalParser = withParsers((parsers) => {
  if (parsers === NO_PARSER) return parsers;
  const run: Parsers['run'] = (type, ...rest) => (parsers.getParser(type) ? parsers : NO_PARSER).run(type, ...rest);
  return Object.assign(Object.create(parsers), { run });
});

/** Sets `request.body`. Fastify's parser would overwrite that, or refuse a type that the queue has taken. */
export function placeBody(request: FastifyRequest, { parsedBody, content }: ServerRequest): void {
  request.body = parsedBody;
  if (parsedBody !== undefined) CONTEXT.set(request, withoutParser(CONTEXT.get(request)));
  else if (content.accepted) CONTEXT.set(request, withOptionalParser(CONTEXT.get(request)));
}

/**
 * Puts `last` behind the app's error handlers and in front of Fastify's default. It learns whether the handler before
 * it threw the error, rather than sent it.
 */
export function precedeDefaultHandler(
  request: FastifyRequest,
  last: (error: unknown, reply: FastifyReply, wasThrown: boolean) => void,
): void {
  let wasThrown = false;
  const noteThrow = (): void => {
    wasThrown = true;
  };
  const watched =
    (handler: ErrorHandler): ErrorHandler =>
    (...args) => {
      wasThrown = false;
      try {
        const result = handler(...args);
        if (result instanceof Promise) result.catch(noteThrow);
        return result;
      } catch (error) {
        noteThrow();
        throw error;
      }
    };
  const func: ErrorHandler = (error, _request, reply) => last(error, reply, wasThrown);
  const insert = (handlers: ErrorHandlers): ErrorHandlers => {
    const parent: ErrorHandlers = Object.getPrototypeOf(handlers);
    return parent.func === undefined
      ? Object.assign(Object.create(handlers), { func })
      : Object.assign(Object.create(insert(parent)), { func: watched(handlers.func) });
  };
  const context = CONTEXT.get(request);
  CONTEXT.set(request, Object.assign(Object.create(context), { errorHandler: insert(context.errorHandler) }));
}
