export { AbstractMiddleware } from './dispatch/abstract-middleware.js';
export { Dispatcher } from './dispatch/dispatcher.js';
export {
  type DoublePassFunction,
  type DoublePassMiddleware,
  type DoublePassNext,
  type DoublePassObject,
  fromDoublePass,
  toDoublePass,
} from './dispatch/double-pass.js';
export { forPath } from './dispatch/for-path.js';
export type {
  Middleware,
  MiddlewareFunction,
  MiddlewareObject,
  Next,
  RequestHandler,
  Resolver,
} from './dispatch/middleware.js';
export { MiddlewareQueue } from './dispatch/middleware-queue.js';
export { QueueRequestHandler } from './dispatch/queue-request-handler.js';
export { Relay, type RelayMiddleware, type RelayResolver } from './dispatch/relay.js';
export { RelayBuilder } from './dispatch/relay-builder.js';
export type { ExceptionHandlerOptions } from './dispatch/report-error.js';
export type { RunState } from './dispatch/run.js';
export { Runner } from './dispatch/runner.js';
export type { Attributes } from './message/attributes.js';
export { Body, type BodyInit } from './message/body.js';
export type { HeaderRecord, HeadersInit, HeaderValue } from './message/header-fields.js';
export { HttpError, type HttpErrorOptions } from './message/http-error.js';
export { HttpRequest, type HttpRequestInit } from './message/http-request.js';
export { HttpResponse, type HttpResponseInit } from './message/http-response.js';
export { type Cookies, ServerRequest, type ServerRequestInit } from './message/server-request.js';
export { UploadedFile } from './message/uploaded-file.js';
export { Uri } from './message/uri.js';
export type { Query } from './message/url-encoded.js';
export { ExceptionHandler } from './middleware/exception-handler.js';
export { FormContentHandler } from './middleware/form-content-handler.js';
export { JsonContentHandler } from './middleware/json-content-handler.js';
export { JsonDecoder } from './middleware/json-decoder.js';
export { ResponseSender } from './middleware/response-sender.js';
export { StatelessExceptionHandler } from './middleware/stateless-exception-handler.js';
export type { CacheLimiter } from './session/cache-limiter.js';
export { MemorySessionStore, type MemorySessionStoreOptions } from './session/memory-session-store.js';
export {
  type RedisSessionClient,
  RedisSessionStore,
  type RedisSessionStoreOptions,
} from './session/redis-session-store.js';
export { type Session, sessionOf } from './session/session.js';
export type { SessionCookieOptions } from './session/session-cookie.js';
export { SessionHeadersHandler, type SessionOptions } from './session/session-headers-handler.js';
export type { SessionChanges, SessionStore, SessionStoreContext, SessionValues } from './session/session-store.js';
