import type { ServerRequest } from '../../../src/message/server-request.js';
import { Exchange } from '../exchange.js';

/** What `decodeURI` decodes, and a path may hold as it is. */
const PLAIN = /^[\w.~!'()*-]$/;

/**
 * The path in the spelling that the routers of Express and Koa compare. Fastify routes `/%61dmin` to `/admin`, so a
 * bridged guard on `/admin` would miss it if it were shown the path from the wire.
 */
export function routedPathOf(request: ServerRequest): string {
  const { connection, uri } = request;
  if (!/[%\\;]|\/\//.test(uri.path)) return uri.path;
  const path = connection instanceof Exchange ? connection.routedPath(uri.path) : uri.path;
  return path.replaceAll('\\', '/').replace(/%[2-7][\da-f]/gi, (escaped) => {
    const character = decodeURIComponent(escaped);
    return PLAIN.test(character) ? character : escaped;
  });
}
