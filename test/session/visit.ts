import { Dispatcher, HttpResponse, type Middleware, ServerRequest, type Session, sessionOf } from 'relayware';

/** One request through a session handler. `use` plays the route; what it returns is the `result`. */
export async function visit(
  handler: Middleware,
  cookie: string | undefined,
  use: (session: Session) => unknown = () => {},
  url = 'http://app.test/',
) {
  let result: unknown;
  const route = async (request: ServerRequest) => {
    result = await use(sessionOf(request));
    return result instanceof HttpResponse ? result : new HttpResponse();
  };
  const response = await new Dispatcher([handler, route]).dispatch(
    new ServerRequest('GET', url, { headers: { cookie } }),
  );
  const setCookie = response.getHeader('set-cookie').at(-1);
  return { response, status: response.status, result, setCookie, cookie: setCookie?.split(';')[0] };
}

/** Starts a session with `user` set to `'Ada'`, and gives its cookie. */
export async function logIn(handler: Middleware) {
  return (await visit(handler, undefined, (session) => session.set('user', 'Ada'))).cookie;
}

export async function valuesOf(handler: Middleware, cookie: string | undefined, ...keys: string[]) {
  return (await visit(handler, cookie, (session) => keys.map((key) => session.get(key)))).result;
}
