import { markFinished } from '../node/feed.js';
import type { Req } from '../node/native.js';

/** Sets `req.body` so that body-parser leaves it alone: version 1 goes by `_body`, version 2 by the stream's state. */
export function placeParsedBody(req: Req & { body?: unknown; _body?: boolean }, parsedBody: unknown): void {
  req.body = parsedBody;
  if (parsedBody === undefined) return;
  req._body = true;
  markFinished(req);
}
