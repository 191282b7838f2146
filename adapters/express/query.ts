import type { Application, Request } from 'express';

/** What the app's own parser makes of a query. */
export function parseQuery(app: Application, query: string): Request['query'] {
  return app.get('query parser fn')?.(query) ?? {};
}

/** Express 4 parses the query once, before any middleware. */
export function refreshQuery(req: Request, query: string): void {
  if (Object.getOwnPropertyDescriptor(req, 'query')?.writable) req.query = parseQuery(req.app, query);
}
