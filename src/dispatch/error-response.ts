import { STATUS_CODES } from 'node:http';
import { inspect } from 'node:util';
import { HeaderFields, type HeadersInit } from '../message/header-fields.js';
import { HttpError } from '../message/http-error.js';
import type { HttpResponse } from '../message/http-response.js';

export function isStatus(value: unknown, lowest: number): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= lowest && value <= 599;
}

/** The error's own `status` or `statusCode`, if that is from `lowest` to 599. */
export function ownStatus(error: unknown, lowest: number): number | undefined {
  const { status, statusCode } = (error ?? {}) as { status?: unknown; statusCode?: unknown };
  return [status, statusCode].find((value) => isStatus(value, lowest));
}

export function messageOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  const { message } = error as { message?: unknown };
  return typeof message === 'string' ? message : inspect(error);
}

/** The template with the error's status, and its message as plain text. In production a 5xx shows its reason phrase. */
export function errorResponse(error: unknown, status: number, template: HttpResponse, expose?: boolean): HttpResponse {
  const shown = isShown(error, status, expose);
  let response = template.withStatus(status);
  for (const { name, value } of headersOf(error).entries().values()) {
    if (value !== undefined) response = response.withHeader(name, value);
  }
  // The message may quote the client, so no browser may take it for a page.
  return response
    .withBody(shown ? messageOf(error) : (STATUS_CODES[status] ?? 'Error'))
    .withHeader('Content-Type', 'text/plain; charset=utf-8')
    .withHeader('X-Content-Type-Options', 'nosniff');
}

/** In production an error's own `expose` counts, as it does in Koa. The handler's option has the last word. */
function isShown(error: unknown, status: number, expose: boolean | undefined): boolean {
  if (expose ?? process.env.NODE_ENV !== 'production') return true;
  const own = ownStatus(error, 400) === status ? (error as { expose?: unknown }).expose : undefined;
  return status < 500 ? own !== false : own === true && expose === undefined;
}

/** Only errors that are made to be answered count. On an HTTP client's error, `headers` are another server's. */
function headersOf(error: unknown): HeaderFields {
  const { headers, expose } = (error ?? {}) as { headers?: HeadersInit; expose?: unknown };
  if (!(error instanceof HttpError) && typeof expose !== 'boolean') return HeaderFields.EMPTY;
  try {
    return HeaderFields.from(headers);
  } catch {
    // The error itself still has to be answered.
    return HeaderFields.EMPTY;
  }
}
