import type { HttpRequest } from '../../src/message/http-request.js';
import type { HttpResponse } from '../../src/message/http-response.js';
import { kindOf, noop } from '../../src/message/records.js';
import { AbortLink } from './abort-link.js';
import { toWebRequest } from './request.js';
import { fromWebResponse } from './response.js';

/** Gets a handler's answer. As with `fetch`, an abort rejects at once, even if the handler takes no notice of it. */
export async function exchange(
  request: HttpRequest,
  handle: (request: Request) => Response | Promise<Response>,
  redirect: RequestInit['redirect'],
  bodyLimit: number,
): Promise<HttpResponse> {
  request.signal.throwIfAborted();
  const link = new AbortLink(toWebRequest(request, redirect), request.signal);
  const answer = (async () => checkResponse(await handle(link.request)))();
  const response = await new Promise<Response>((resolve, reject) => {
    const stopListening = link.onAbort((reason) => {
      reject(reason);
      answer.then((late) => late.body?.cancel()).catch(noop);
    });
    answer.then(resolve, reject).finally(stopListening);
  });
  return fromWebResponse(response, link, bodyLimit);
}

/** By its shape, since servers such as @hono/node-server replace the global `Response`. */
function checkResponse(response: Response): Response {
  if (typeof response?.headers?.get !== 'function' || typeof response.status !== 'number') {
    throw new TypeError(`The fetch handler returned ${kindOf(response)}, not a Response`);
  }
  if (response.type === 'error') throw new TypeError('The fetch handler returned a network error');
  return response;
}
