import { checkBodyLimit } from '../../src/message/body.js';
import type { HttpRequest } from '../../src/message/http-request.js';
import type { HttpResponse } from '../../src/message/http-response.js';
import { exchange } from './exchange.js';
import { type FetchHandler, functionOf } from './fetch-handler.js';
import { withoutHopByHop } from './headers.js';

export interface FromFetchOptions {
  /** The most bytes that `bytes()`, `text()` and `json()` buffer from a response. Default: 10 MiB. */
  bodyLimit?: number;
  /** What `fetch` does with a redirect. Default: `follow`. */
  redirect?: 'follow' | 'manual' | 'error';
}

/** Makes the last entry of a queue, single-pass or double-pass, from the global `fetch` or another fetch handler. */
export function fromFetch(
  handler: FetchHandler,
  { bodyLimit, redirect }: FromFetchOptions = {},
): (request: HttpRequest) => Promise<HttpResponse> {
  const handle = functionOf(handler, 'The handler of fromFetch()');
  const limit = checkBodyLimit(bodyLimit);

  return async function fromFetch(request) {
    const { method, uri, body } = request;
    if (handler === globalThis.fetch && uri.host === '') {
      throw new TypeError(`fetch needs an absolute URL, not "${uri.path}". Middleware can set one with withUri()`);
    }
    if ((method === 'GET' || method === 'HEAD') && body.size) {
      throw new TypeError(`A fetch handler cannot be sent a ${method} request with a body`);
    }
    return exchange(withoutHopByHop(request), handle, redirect, limit);
  };
}
