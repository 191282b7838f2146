// Every use of what Fastify does not document. A new major version means reading this file.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { NativeHeaders } from '../../src/message/header-fields.js';
import { isPromise, noop } from '../../src/message/records.js';
import { streamOf } from '../../src/message/streams.js';
import { type Req, type Res, shadow } from '../engine/native.js';

type Fields<Value> = Record<symbol, Value>;

/** A field that Fastify keeps under a symbol. It is found by name, so it works with whichever copy the app uses. */
class PrivateField<Value> {
  #key: symbol | undefined;

  constructor(private readonly description: string) {}

  get(holder: object): Value {
    const fields = holder as Fields<Value>;
    return (this.#key && fields[this.#key]) ?? (fields[this.#keyOf(holder)] as Value);
  }

  set(holder: object, value: Value): void {
    (holder as Fields<Value>)[this.#keyOf(holder)] = value;
  }

  /** For one that only some versions or plugins have. */
  isOn(holder: object): boolean {
    return (this.#key !== undefined && this.#key in holder) || this.#find(holder);
  }

  #find(holder: object): boolean {
    for (let each: object | null = holder; each !== null; each = Object.getPrototypeOf(each)) {
      const key = Object.getOwnPropertySymbols(each).find(({ description }) => description === this.description);
      if (key === undefined) continue;
      this.#key = key;
      return true;
    }
    return false;
  }

  #keyOf(holder: object): symbol {
    if (this.isOn(holder)) return this.#key as symbol;
    throw new Error(`relayware does not support this version of Fastify: it has no ${this.description}`);
  }
}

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

type HookName = 'onRequest' | 'preHandler' | 'onSend' | 'onError' | 'onResponse' | 'onRequestAbort';
export type Hook = (...args: never[]) => unknown;

export interface RouteContext extends Record<HookName, Hook[] | null> {
  server: FastifyInstance;
  Request: new (
    id: string,
    params: unknown,
    req: Req,
    query: unknown,
    log: unknown,
    context: unknown,
  ) => FastifyRequest;
  Reply: new (res: Res, request: FastifyRequest, log: unknown) => FastifyReply;
  logLevel?: string;
  logSerializers?: Record<string, (value: unknown) => string>;
  handlerTimeout?: number;
  contentTypeParser: Parsers;
  errorHandler: ErrorHandlers;
}

interface Strategy {
  name: string;
  deriveConstraint(req: object): unknown;
}

interface Options {
  routerOptions?: { constraints?: Record<string, Strategy> };
  /** Where older versions have them. */
  constraints?: Record<string, Strategy>;
  trustProxy?: unknown;
  rewriteUrl?(this: FastifyInstance, req: object): string;
}

const CONTEXT = new PrivateField<RouteContext>('fastify.context');
const HEADERS = new PrivateField<NativeHeaders>('fastify.reply.headers');
const IS_ERROR = new PrivateField<boolean>('fastify.reply.isError');
const PAYLOAD = new PrivateField<unknown>('fastify.RequestPayloadStream');
const START_TIME = new PrivateField<number | undefined>('fastify.reply.startTime');
const TIMER = new PrivateField<NodeJS.Timeout | undefined>('fastify.request.timeoutTimer');
const HOOKS = new PrivateField<Record<HookName, Hook[]>>('fastify.hooks');
const CHILDREN = new PrivateField<FastifyInstance[]>('fastify.children');
const GEN_REQ_ID = new PrivateField<() => string>('fastify.genReqId');
const LOG_CONTROLLER = new PrivateField<object>('fastify.logController');
const OPTIONS = new PrivateField<Options>('fastify.options');
const NOT_FOUND = new PrivateField<RouteContext>('fastify.404ContextKey');
const COOKIES = new PrivateField<Map<string, { name: string }> | null>('fastify.reply.setCookies');

/** A scope's hooks, as the app gave them. A route's own list begins with these, bound, in the same order. */
export function hooksOf(instance: FastifyInstance, name: HookName): readonly Hook[] {
  return HOOKS.get(instance)[name];
}

/** As `addHook`, but in front of all others. */
export function prependHook(instance: FastifyInstance, name: HookName, hook: Hook): void {
  HOOKS.get(instance)[name].unshift(hook);
  for (const child of CHILDREN.get(instance)) prependHook(child, name, hook);
}

/** What `reply.setCookie` of @fastify/cookie keeps until its `onSend` hook. */
export function pendingCookiesOf(reply: FastifyReply): { name: string }[] {
  return 'setCookie' in reply && COOKIES.isOn(reply) ? [...(COOKIES.get(reply)?.values() ?? [])] : [];
}

/** Forgets the others. */
export function keepCookies(reply: FastifyReply, kept: readonly object[]): void {
  const cookies = 'setCookie' in reply && COOKIES.isOn(reply) ? COOKIES.get(reply) : null;
  if (cookies) COOKIES.set(reply, new Map([...cookies].filter(([, cookie]) => kept.includes(cookie))));
}

/** What `reply.header` has set. The public `getHeaders` is too slow to call for every request. */
export function pendingHeadersOf(reply: FastifyReply): NativeHeaders {
  return HEADERS.get(reply);
}

/** Makes the next `reply.send` take its payload for an error. */
export function expectError(reply: FastifyReply): void {
  IS_ERROR.set(reply, true);
}

/** Where a reply notes that it has been hijacked. */
export function hijackedKeyOf(reply: FastifyReply): symbol | undefined {
  return Object.getOwnPropertySymbols(reply).find((key) => key.description === 'fastify.reply.hijacked');
}

/** `initialConfig` lacks these. */
export function optionsOf(instance: FastifyInstance): Options {
  return OPTIONS.get(instance);
}

/** The instance's own constraint strategies, less those that answer by a callback. */
export function strategiesOf(instance: FastifyInstance): Strategy[] {
  const { routerOptions, constraints } = optionsOf(instance);
  const strategies = Object.values(routerOptions?.constraints ?? constraints ?? {});
  return strategies.filter(({ deriveConstraint }) => deriveConstraint.length < 3);
}

/** `reply.callNotFound()`, less the instance's preHandler hooks, which have had their turn. */
export function callNotFoundHandler(request: FastifyRequest, reply: FastifyReply): void {
  const context = Object.create(CONTEXT.get(request));
  const notFound = NOT_FOUND.get(context);
  const own = notFound.preHandler?.slice(hooksOf(request.server, 'preHandler').length);
  NOT_FOUND.set(context, Object.assign(Object.create(notFound), { preHandler: own?.length ? own : null }));
  CONTEXT.set(request, context);
  reply.callNotFound();
}

// Fastify has no public way to skip its body parser or to stand in front of its default error handler. Both are fields
// of a route's context, so one request is given a context that inherits from the route's. The route's own is not changed.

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

/** Keeps Fastify's parser off this request. */
export function skipParser(request: FastifyRequest): void {
  CONTEXT.set(request, withoutParser(CONTEXT.get(request)));
}

export function makeParserOptional(request: FastifyRequest): void {
  CONTEXT.set(request, withOptionalParser(CONTEXT.get(request)));
}

interface Parser {
  readonly fn: { readonly name: string };
  readonly bodyLimit: number;
}

/** The parser that Fastify would run, and the most bytes that it takes. */
export function parserOf(request: FastifyRequest): { isDefault: boolean; limit: number } | undefined {
  const context: { contentTypeParser: Partial<Parsers>; _parserOptions?: { limit: number | null } } =
    CONTEXT.get(request);
  const parser = context.contentTypeParser.getParser?.(request.raw.headers['content-type'] ?? '') as Parser | undefined;
  if (parser === undefined) return undefined;
  const { name } = parser.fn;
  const isDefault = name === 'defaultJsonParser' || name === 'defaultPlainTextParser';
  return { isDefault, limit: context._parserOptions?.limit ?? parser.bodyLimit };
}

/** Lets the parser run, on `bytes` if they are given and no hook supplies others. `choose` then decides on the body. */
export function runParser(request: FastifyRequest, bytes: Buffer | undefined, choose: (own: unknown) => unknown): void {
  const context = CONTEXT.get(request);
  const parsers = context.contentTypeParser;
  const run: Parsers['run'] = (type, handler, _request, reply) => {
    if (bytes !== undefined && (PAYLOAD.get(request) ?? request.raw) === request.raw) {
      const receivedEncodedLength = Number(request.headers['content-length'] ?? 0);
      PAYLOAD.set(request, Object.assign(streamOf(bytes), { receivedEncodedLength }));
    }
    const done = (): void => {
      request.body = choose(request.body);
      handler(request, reply);
    };
    parsers.run(type, done, request, reply);
  };
  CONTEXT.set(
    request,
    Object.assign(Object.create(context), { contentTypeParser: Object.assign(Object.create(parsers), { run }) }),
  );
}

/** Shows the payload of a GET route's twin for HEAD, just before that twin's own hook drops it. */
export function peekAtHeadPayload(request: FastifyRequest, onPayload: (payload: unknown) => void): void {
  const context = CONTEXT.get(request);
  const last = context.onSend?.at(-1);
  if (!last?.name.endsWith('headRouteOnSendHandler')) return;
  const peek = (_request: unknown, _reply: unknown, payload: unknown, done: () => void): void => {
    onPayload(payload);
    done();
  };
  CONTEXT.set(request, Object.assign(Object.create(context), { onSend: context.onSend?.toSpliced(-1, 0, peek) }));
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
        if (isPromise(result)) result.catch(noteThrow);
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

// Nor has it a public way to give a request to another route. `routing` would start afresh, with a new id, a new log
// entry and every hook again. So a stand-in is routed as far as its route, and the request enters that in its place.

const PROBE = Symbol.for('relayware.probe');
const OWN_CLASS = Symbol.for('relayware.ownClass');

type Probe = Req & { [PROBE]?: (found: FastifyRequest) => never };
type RouteHandler = (req: Req, res: Res, params: unknown, context: RouteContext, query: unknown) => void;

/** For each app: the function that the router calls for any route. */
const routeHandlers = new WeakMap<object, RouteHandler>();

/** Routes that have no decorations use a class of requests that all apps share. This gives the app one of its own. */
export function prepareForRewrites(instance: FastifyInstance): void {
  const parent = Object.getPrototypeOf(instance);
  if ('decorateRequest' in parent) prepareForRewrites(parent);
  else if (!instance.hasRequestDecorator(OWN_CLASS)) instance.decorateRequest(OWN_CLASS, noop);
}

/** Calls back with the request that the app would make for `req` as it is now, unless its router refuses that. */
export function findRequest(request: FastifyRequest, res: Res, onFound: (found: FastifyRequest) => void): void {
  const { raw, server } = request;
  let found: FastifyRequest | undefined;
  let isLate = false;
  const stop = (made: FastifyRequest): never => {
    found = made;
    // An asynchronous constraint has held the router up.
    if (isLate) queueMicrotask(() => onFound(made));
    throw PROBE;
  };
  // `rewriteUrl` has had its turn.
  const fixed = (value: unknown): PropertyDescriptor => ({ get: () => value, set: noop });
  const probe: Probe = Object.create(raw, {
    url: fixed(raw.url),
    originalUrl: fixed(raw.url),
    headers: { value: { ...raw.headers } },
    [PROBE]: { value: stop },
  });
  const untilFound = new Proxy(res, { get: (_res, key) => (found ? noop : boundMember(res, key)) });
  watchForProbes(rootPrototypeOf(request));
  try {
    server.routing(probe, untilFound);
  } catch (error) {
    if (error !== PROBE) throw error;
  }
  isLate = true;
  if (found !== undefined) onFound(found);
}

function boundMember(holder: object, key: string | symbol): unknown {
  const member: unknown = Reflect.get(holder, key);
  return typeof member === 'function' ? member.bind(holder) : member;
}

/** That of this one app's requests. The next is shared by all apps. */
function rootPrototypeOf(request: object): object {
  const above = Object.getPrototypeOf;
  return above(above(above(request))) === null ? request : rootPrototypeOf(above(request));
}

/** `body` is the last field that a request's constructor sets. Only an app that has had a rewrite gets this. */
function watchForProbes(prototype: object): void {
  if (Object.hasOwn(prototype, 'body')) return;
  Object.defineProperty(prototype, 'body', {
    set(this: FastifyRequest, value: unknown): void {
      Object.defineProperty(this, 'body', { value, writable: true, enumerable: true, configurable: true });
      (this.raw as Probe | undefined)?.[PROBE]?.(this);
    },
  });
}

/** Only the printer of routes is shown them all, whatever their constraints. Undefined for an app with no route. */
function routeHandlerOf(request: FastifyRequest): RouteHandler | undefined {
  const app = rootPrototypeOf(request);
  const note = ({ handler }: { handler: RouteHandler }): object => routeHandlers.set(app, handler) && {};
  for (const method of request.server.supportedMethods) {
    if (routeHandlers.has(app)) break;
    const options = Object.defineProperty({ method, includeMeta: [] }, 'buildPrettyMeta', {
      get: () => note,
      set: noop,
    });
    request.server.printRoutes(options as object);
  }
  return routeHandlers.get(app);
}

export interface Entry {
  /** The mount's `onRequest` hook, which is the last to have run. */
  readonly onRequest: Hook;
  /** The mount's `onError` hook, which the new route's scope may lack. */
  readonly onError: Hook;
  /** Called when the request is the new route's, before any of its hooks. */
  onEntered(): void;
}

/** Moves a request and its reply to the route of `found`, and goes on there. Gives false if there is nowhere to go. */
export function enterRoute(request: FastifyRequest, reply: FastifyReply, found: FastifyRequest, entry: Entry): boolean {
  const routeHandler = routeHandlerOf(request);
  if (routeHandler === undefined) return false;
  const { raw: res } = reply;
  const from = CONTEXT.get(request);
  const to = CONTEXT.get(found);
  const common = commonScopeOf(from.server, to.server);
  // The hooks of the first scope have seen the request begin, and may need to see it end.
  const left = hooksLess(from, 'onResponse', hooksOf(common, 'onResponse'));
  const context: RouteContext = Object.assign(Object.create(to), {
    onResponse: orNull([...left, ...(to.onResponse ?? [])]),
    onError: hooksOf(to.server, 'onError').includes(entry.onError)
      ? to.onError
      : [...(to.onError ?? []), entry.onError],
  });
  const blankReply = ({ Reply }: RouteContext): object => new Reply(res, request, reply.log);
  const blankRequest = (each: RouteContext): object =>
    new each.Request(request.id, request.params, request.raw, request.query, request.log, each);
  adopt(reply, blankReply(from), blankReply(to));
  adopt(request, blankRequest(from), blankRequest(to));
  Object.assign(request, { params: found.params, query: found.query });
  CONTEXT.set(request, context);
  if (to.logLevel !== from.logLevel || to.logSerializers !== from.logSerializers) {
    const options = {
      ...(to.logLevel && { level: to.logLevel }),
      ...(to.logSerializers && { serializers: to.logSerializers }),
    };
    request.log = reply.log = request.log.child({}, options);
  }
  const keepsTimer = to.handlerTimeout === from.handlerTimeout;
  if (!keepsTimer && TIMER.isOn(request)) {
    clearTimeout(TIMER.get(request));
    TIMER.set(request, undefined);
  }

  const startTime = START_TIME.get(reply);
  const listeners = res.listeners('finish');
  const begin = (_request: unknown, _reply: unknown, done: () => void): void => {
    if (startTime !== undefined) {
      // The first pass listens for the end of the response already.
      START_TIME.set(reply, startTime);
      for (const listener of res.listeners('finish') as (() => void)[]) {
        if (!listeners.includes(listener)) res.off('finish', listener).off('error', listener);
      }
    }
    entry.onEntered();
    done();
  };
  const pass: RouteContext = Object.assign(Object.create(context), {
    Request: returning(request),
    Reply: returning(reply),
    server: withoutGreeting(to.server, request.id),
    childLoggerFactory: () => Object.assign(Object.create(request.log), { info: noop }),
    handlerTimeout: keepsTimer ? 0 : to.handlerTimeout,
    onRequest: [begin, ...hooksLess(to, 'onRequest', pastHooksOf(from.server, common, entry.onRequest))],
    onRequestAbort: orNull(hooksLess(to, 'onRequestAbort', hooksOf(common, 'onRequestAbort'))),
  });
  routeHandler(request.raw, res, found.params, pass, found.query);
  return true;
}

/** The innermost scope that holds both. Each inherits from the one around it. */
function commonScopeOf(one: FastifyInstance, other: FastifyInstance): FastifyInstance {
  return one === other || Object.prototype.isPrototypeOf.call(one, other)
    ? one
    : commonScopeOf(Object.getPrototypeOf(one), other);
}

/** Those of the common scope's `onRequest` hooks that have run. A function counts once for each time it was added. */
function pastHooksOf(scope: FastifyInstance, common: FastifyInstance, last: Hook): Hook[] {
  const all = hooksOf(scope, 'onRequest');
  return less(all.slice(0, all.indexOf(last) + 1), less(all, hooksOf(common, 'onRequest')));
}

/** A route's hooks, less these of its scope's. */
function hooksLess(context: RouteContext, name: HookName, known: readonly Hook[]): Hook[] {
  return less(context[name] ?? [], known, hooksOf(context.server, name));
}

/** Leaves out one hook for each of `known`. `originals` are the functions that they were bound from. */
function less(hooks: readonly Hook[], known: readonly Hook[], originals = hooks): Hook[] {
  const left: (Hook | undefined)[] = [...known];
  return hooks.filter((_, position) => {
    const index = left.indexOf(originals[position]);
    if (index !== -1) left.splice(index, 1);
    return index === -1;
  });
}

/** Gives it the decorations of another scope, except those that code has set. `before` and `after` are blank ones. */
function adopt(own: object, before: object, after: object): void {
  Object.setPrototypeOf(own, Object.getPrototypeOf(after));
  for (const key of Reflect.ownKeys(after)) {
    if (!Object.hasOwn(own, key) || Reflect.get(own, key) === Reflect.get(before, key))
      Reflect.set(own, key, Reflect.get(after, key));
  }
}

/** A constructor that gives this object. */
function returning(instance: object): () => object {
  return function existing(): object {
    return instance;
  };
}

/** The instance, except that it makes no new id and logs no incoming request. */
function withoutGreeting(instance: FastifyInstance, id: string): FastifyInstance {
  const quiet = Object.create(instance);
  if (GEN_REQ_ID.isOn(instance)) GEN_REQ_ID.set(quiet, () => id);
  if (LOG_CONTROLLER.isOn(instance)) {
    LOG_CONTROLLER.set(quiet, Object.create(LOG_CONTROLLER.get(instance)));
    shadow(LOG_CONTROLLER.get(quiet), 'incomingRequest', noop);
  }
  return quiet;
}

function orNull(hooks: Hook[]): Hook[] | null {
  return hooks.length === 0 ? null : hooks;
}
