import type { Application, ErrorRequestHandler } from 'express';

type Stack = { stack: { handle: unknown }[] };
type AppInternals = Application & { parent?: Application; _router?: Stack };

export function rootOf(app: AppInternals): Application {
  return app.parent === undefined ? app : rootOf(app.parent);
}

/** Makes `handler` the last layer of the outermost app, also after routes have been added at run time. */
export function keepAtTail(app: Application, handler: ErrorRequestHandler): void {
  const root: AppInternals = rootOf(app);
  // In Express 4, reading `router` throws.
  const { stack } = root._router ?? (root.router as Stack);
  if (tails.get(stack) === stack.length) return;
  // Requests in flight hold an index into the stack, so an earlier tail stays in its place and passes errors on.
  const length = stack.length + 1;
  const tail: ErrorRequestHandler = (error, req, res, next) =>
    tails.get(stack) === length ? handler(error, req, res, next) : next(error);
  root.use(tail);
  tails.set(stack, length);
}

/** The length that each stack had when it got its tail. */
const tails = new WeakMap<object, number>();
