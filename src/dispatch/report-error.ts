import type { HttpRequest } from '../message/http-request.js';
import type { ServerRequest } from '../message/server-request.js';

/** How errors are answered and reported. */
export interface ExceptionHandlerOptions<R extends HttpRequest = ServerRequest> {
  /** Whether a 5xx shows the error's message. Default: unless `NODE_ENV` is `production`. */
  expose?: boolean;
  /** Hears every error. The answer does not wait for it. Default: a 5xx goes to standard error. */
  onError?: (error: unknown, request: R) => unknown;
}

/** Tells the listener. Without one a 5xx goes to standard error, so that none is swallowed unseen. It never rejects. */
export async function reportError<R extends HttpRequest>(
  error: unknown,
  status: number,
  request: R,
  onError: ExceptionHandlerOptions<R>['onError'],
): Promise<void> {
  try {
    if (onError) await onError(error, request);
    else if (status >= 500) console.error(error);
  } catch (failure) {
    console.error(new AggregateError([error, failure], 'onError failed while it reported an error'));
  }
}
