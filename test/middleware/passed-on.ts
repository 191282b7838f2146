import { Dispatcher, HttpResponse, type Middleware, ServerRequest } from 'relayware';

export function post(type: string, body: string | Uint8Array, headers = {}, method = 'POST'): ServerRequest {
  return new ServerRequest(method, '/', { headers: { 'content-type': type, ...headers }, body });
}

/** The request as a middleware passes it on. */
export async function passedOn(middleware: Middleware, request: ServerRequest): Promise<ServerRequest> {
  let passed = request;
  const last = (seen: ServerRequest) => {
    passed = seen;
    return new HttpResponse();
  };
  await new Dispatcher([middleware, last]).dispatch(request);
  return passed;
}
