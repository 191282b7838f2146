import { JsonContentHandler } from './json-content-handler.js';

/**
 * Parses `application/json` bodies, and no other JSON type.
 *
 * @deprecated Use `JsonContentHandler`.
 */
export class JsonDecoder extends JsonContentHandler {
  protected override accepts(mediaType: string): boolean {
    return mediaType === 'application/json';
  }
}
