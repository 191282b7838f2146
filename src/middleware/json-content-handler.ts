import { isJsonType } from '../message/content-type.js';
import type { ServerRequest } from '../message/server-request.js';
import { ContentHandler } from './content-handler.js';

/** Parses `application/json` and any `+json` body. Malformed JSON is an `HttpError` with status 400. */
export class JsonContentHandler extends ContentHandler {
  protected accepts(mediaType: string): boolean {
    return isJsonType(mediaType);
  }

  protected parse(request: ServerRequest, bytes: Buffer): unknown {
    return request.parseAsJson(bytes);
  }
}
