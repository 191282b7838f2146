import { STATUS_CODES } from 'node:http';
import { HttpResponse } from '../../message/http-response.js';
import type { ValidationFailed } from '../errors/validation-failed.js';

/** A failure as problem details (RFC 9457). What is wrong with a response is for the log, not for the client. */
export function problemResponse({ status, message, errors, headers, expose }: ValidationFailed): HttpResponse {
  const details = expose
    ? { detail: message, errors }
    : { detail: 'The server made a response that does not match its API description' };
  return HttpResponse.json(
    { type: 'about:blank', title: STATUS_CODES[status], status, ...details },
    {
      status,
      headers: { ...headers, 'Content-Type': 'application/problem+json', 'X-Content-Type-Options': 'nosniff' },
    },
  );
}
