import type { Application, Request, Response } from 'express';
import { isPromise } from '../../src/message/records.js';

export type Handler = (...args: unknown[]) => unknown;

/** Runs handlers as Express 5 does: an error skips to those with four parameters, and a rejection is an error. */
export function runHandlers(
  handlers: readonly Handler[],
  req: Request,
  res: Response,
  done: (error: unknown) => void,
  firstError?: unknown,
): void {
  let index = 0;
  const request: object = Object.getPrototypeOf(req);
  const response: object = Object.getPrototypeOf(res);

  const next = (signal?: unknown): void => {
    if (index > 0 && isApp(handlers[index - 1])) leaveApp(req, res, request, response, signal);
    if (signal === 'router') index = handlers.length;
    const error = signal === 'route' || signal === 'router' ? undefined : signal || undefined;
    while (index < handlers.length && (handlers[index]?.length === 4) !== (error !== undefined)) index++;
    const handler = index < handlers.length ? handlers[index] : undefined;
    index++;
    req.next = next;
    if (handler === undefined) {
      done(error);
      return;
    }
    try {
      const result = error === undefined ? handler(req, res, next) : handler(error, req, res, next);
      if (isPromise(result)) result.catch((reason) => next(asError(reason)));
    } catch (thrown) {
      next(asError(thrown));
    }
  };

  next(firstError);
}

function asError(thrown: unknown): unknown {
  return thrown || new Error('Rejected promise');
}

/** A whole app does not restore the prototypes, and has put its name on a response that it will not make. */
function leaveApp(req: Request, res: Response, request: object, response: object, error: unknown): void {
  if (!error && !res.headersSent && req.app.enabled('x-powered-by')) {
    // Not the instance's own method, which would remove the host's header too.
    Object.getPrototypeOf(res).removeHeader.call(res, 'x-powered-by');
  }
  Object.setPrototypeOf(req, request);
  Object.setPrototypeOf(res, response);
}

export function isApp(value: unknown): value is Application {
  return typeof value === 'function' && 'request' in value && 'response' in value && 'set' in value;
}
