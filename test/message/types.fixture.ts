// Compiled by types.test.ts, and never run.
import {
  Dispatcher,
  ExceptionHandler,
  forPath,
  fromDoublePass,
  HttpRequest,
  HttpResponse,
  JsonContentHandler,
  type Middleware,
  QueueRequestHandler,
  Relay,
  RelayBuilder,
  Runner,
  ServerRequest,
  SessionHeadersHandler,
  sessionOf,
  toDoublePass,
} from 'relayware';
import { fromFetch, toFetch } from 'relayware/fetch';
import { Getter, OverloadingGetter, OverloadingSetter, Setter, Singleton, TypeChecker } from 'relayware/traits';
import { expectTypeOf } from 'vitest';

declare module 'relayware' {
  interface Attributes {
    user: { name: string };
  }
}

const request = new ServerRequest('GET', '/');

// Attributes
expectTypeOf(request.getAttribute('user')).toEqualTypeOf<{ name: string } | undefined>();
expectTypeOf(request.getAttribute('user', null)).toEqualTypeOf<{ name: string } | null>();
expectTypeOf(request.attributes.user).toEqualTypeOf<{ name: string } | undefined>();
expectTypeOf(request.getAttribute('undeclared')).toBeUnknown();
// @ts-expect-error: not the declared type
request.withAttribute('user', 'Ada');

// Messages
expectTypeOf(request.withHeader('a', 1).withUri('/').withBody('')).toEqualTypeOf<ServerRequest>();
expectTypeOf(request.json()).toEqualTypeOf<Promise<unknown>>();
// @ts-expect-error: read-only
request.method = 'PUT';
// @ts-expect-error: read-only
request.query.a = '1';
// @ts-expect-error: an object is no body
new HttpResponse({ a: 1 });

// Single pass
const anywhere: Middleware<HttpRequest> = (passed, next) => next(passed);
const client = new Dispatcher<HttpRequest>([anywhere, new ExceptionHandler(), fromFetch(fetch)]);
client.dispatch(new HttpRequest('GET', '/'));
new Dispatcher([anywhere, fromFetch(fetch)]).dispatch(new HttpRequest('GET', '/'));
new Dispatcher([new ExceptionHandler(), forPath('/a', (passed, next) => next(passed.withAttribute('a', 1)))]);
new Dispatcher(['json'], () => new JsonContentHandler());
// @ts-expect-error: a name needs a resolver
new Dispatcher(['json']);
// @ts-expect-error: it returns nothing
new Dispatcher([() => {}]);
// @ts-expect-error: an outgoing request has no parsed body
new Dispatcher<HttpRequest>([new JsonContentHandler()]);
// @ts-expect-error: read-only
new QueueRequestHandler().response = new HttpResponse();

// Double pass
const relay = new Relay([
  (passed, response, next) => next(passed.withAttribute('a', 1), response),
  new SessionHeadersHandler(),
  toDoublePass((passed, next) => next(passed)),
]);
new Runner([(passed, response, next) => next(passed, response)]).run(request, new HttpResponse());
new RelayBuilder().newInstance([(passed, response, next) => next(passed, response), relay]).run(request);
new RelayBuilder((_name: string) => relay).newInstance(['a']).run(request);
new Dispatcher([relay, fromDoublePass((passed, response, next) => next(passed, response))]);
// @ts-expect-error: next needs the response
new Relay([(passed, _response, next) => next(passed)]);
// @ts-expect-error: single-pass functions need toDoublePass
new Relay([(passed, next) => next(passed)]);

// Sessions and fetch
expectTypeOf(sessionOf(request).get('count', 0)).toEqualTypeOf<number>();
if (sessionOf(request).get('role', 'guest') === 'admin') sessionOf(request).get<'a' | 'b'>('kind', 'a');
// @ts-expect-error: no such limiter
new SessionHeadersHandler('no-cache');
expectTypeOf(toFetch([relay])).toExtend<(request: Request) => Promise<Response>>();
toFetch(['a'], { resolver: (name) => forPath(name, relay), downstream: fetch });

// Traits
class Named {
  constructor(readonly name: string) {}
}
class Registry extends Singleton(TypeChecker(Getter(Named))) {
  own = 1;
}
expectTypeOf(Registry.getInstance('a').setAllowedTypes(['int', Date]).own).toBeNumber();
expectTypeOf(Registry.getInstance().name).toBeString();
// @ts-expect-error: the constructor takes a string
Registry.getInstance(1);
// @ts-expect-error: no such type
Registry.getInstance().setAllowedTypes(['number']);
class Stacked extends TypeChecker(Getter(Setter())) {}
expectTypeOf(new Stacked().hasAllowedType(1)).toBeBoolean();
class Bag extends OverloadingGetter(OverloadingSetter()) {}
new Bag().anything = 1;
// @ts-expect-error: protected
new Bag()._data;
class Defaults extends Getter(OverloadingGetter(Singleton())) {
  protected override _data = { port: 80 };
}
expectTypeOf(Defaults.getInstance()).toEqualTypeOf<Defaults>();
