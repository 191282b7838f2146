import type { MiddlewareObject, RequestHandler } from '../dispatch/middleware.js';
import type { HttpResponse } from '../message/http-response.js';
import type { ServerRequest } from '../message/server-request.js';

/** Sets the parsed body of requests of one kind. GET requests, empty bodies and parsed bodies pass untouched. */
export abstract class ContentHandler implements MiddlewareObject {
  /** Takes a lower-case media type without parameters. */
  protected abstract accepts(mediaType: string): boolean;

  /** Takes the bytes with their `Content-Encoding` undone. */
  protected abstract parse(request: ServerRequest, bytes: Buffer): unknown;

  process(request: ServerRequest, handler: RequestHandler): Promise<HttpResponse> {
    if (request.method === 'GET' || request.getParsedBody() !== undefined || !this.accepts(request.contentType.type)) {
      return handler.handle(request);
    }
    request.content.accepted = true;
    return request
      .decoded()
      .then((bytes) =>
        handler.handle(bytes.length === 0 ? request : request.withParsedBody(this.parse(request, bytes))),
      );
  }
}
