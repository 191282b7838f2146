import { nestForm } from '../message/form.js';
import type { ServerRequest } from '../message/server-request.js';
import { splitForm } from '../message/url-encoded.js';
import { ContentHandler } from './content-handler.js';

/** Parses `application/x-www-form-urlencoded` bodies, with repeated names and `a[]=1&b[c]=2` brackets. */
export class FormContentHandler extends ContentHandler {
  protected accepts(mediaType: string): boolean {
    return mediaType === 'application/x-www-form-urlencoded';
  }

  protected parse(request: ServerRequest, bytes: Buffer): unknown {
    return nestForm(request.body, splitForm(request.body, bytes, request.contentType.parameters.charset));
  }
}
