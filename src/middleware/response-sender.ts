import type { MiddlewareObject, RequestHandler } from '../dispatch/middleware.js';
import { senderFor } from '../dispatch/sender.js';
import type { HttpResponse } from '../message/http-response.js';
import type { ServerRequest } from '../message/server-request.js';

/**
 * Sends the response that comes back to it, and returns it once it is flushed. Middleware outside it can then work
 * after the client has its answer, but can no longer change that answer.
 */
export class ResponseSender implements MiddlewareObject {
  async process(request: ServerRequest, handler: RequestHandler): Promise<HttpResponse> {
    // Asked for first, so that no work is done whose result could not be sent.
    const send = senderFor(request, 'ResponseSender');
    const response = await handler.handle(request);
    await send(response);
    return response;
  }
}
