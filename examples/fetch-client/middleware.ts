import type { HttpRequest, Middleware } from 'relayware';

export function bearer(token: string): Middleware<HttpRequest> {
  return (request, next) => next(request.withHeader('Authorization', `Bearer ${token}`));
}

/** Sends a request again, body and all, while the answer is a 503. */
export function retry(attempts: number): Middleware<HttpRequest> {
  return async (request, next) => {
    // A streamed body could be sent only once.
    await request.body.bytes();
    for (let attempt = 1; ; attempt++) {
      const response = await next(request);
      if (response.status !== 503 || attempt === attempts) return response;
      response.body.cancel();
    }
  };
}
