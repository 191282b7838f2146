import type { HttpResponse } from '../../src/message/http-response.js';
import { kindOf, noop } from '../../src/message/records.js';
import { fromWebResponse } from './response.js';

/** Gets a handler's answer. As with `fetch`, an abort rejects at once, even if the handler takes no notice of it. */
export async function exchange(
  request: Request,
  handle: (request: Request) => Response | Promise<Response>,
  bodyLimit: number,
): Promise<HttpResponse> {
  const { signal } = request;
  signal.throwIfAborted();
  const answer = (async () => checkResponse(await handle(request)))();
  const response = await new Promise<Response>((resolve, reject) => {
    const abort = (): void => {
      reject(signal.reason);
      answer.then((late) => late.body?.cancel()).catch(noop);
    };
    if (signal.aborted) return abort();
    signal.addEventListener('abort', abort);
    answer.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
  return fromWebResponse(response, request, bodyLimit);
}

/** By its shape, since servers such as @hono/node-server replace the global `Response`. */
function checkResponse(response: Response): Response {
  if (typeof response?.headers?.get !== 'function' || typeof response.status !== 'number') {
    throw new TypeError(`The fetch handler returned ${kindOf(response)}, not a Response`);
  }
  if (response.type === 'error') throw new TypeError('The fetch handler returned a network error');
  return response;
}
