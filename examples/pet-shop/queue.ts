import { randomUUID } from 'node:crypto';
import { ExceptionHandler, type Middleware } from 'relayware';
import { ValidationMiddlewareBuilder } from 'relayware/openapi';

export const STAFF_TOKEN = 'demo';

/** Changes the request on its way in, and whatever answer comes back. */
const requestId: Middleware = async (request, next) => {
  const id = request.getHeaderLine('X-Request-Id') || randomUUID();
  const response = await next(request.withAttribute('requestId', id));
  return response.withHeader('X-Request-Id', id);
};

/** Decides by what the native route has answered. */
const cacheControl: Middleware = async (request, next) => {
  const response = await next(request);
  const isReusable = response.status === 200 && (request.method === 'GET' || request.method === 'HEAD');
  return response.withHeader('Cache-Control', isReusable ? 'max-age=10' : 'no-store');
};

/** The one queue that all three servers mount. */
export async function createQueue(): Promise<Middleware[]> {
  const validation = await new ValidationMiddlewareBuilder()
    .fromYamlFile(new URL('openapi.yaml', import.meta.url))
    .getValidationMiddleware({ security: { staff: (token) => token === STAFF_TOKEN } });
  return [requestId, cacheControl, new ExceptionHandler(), validation];
}
