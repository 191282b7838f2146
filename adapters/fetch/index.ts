export type { FetchHandler } from './fetch-handler.js';
export { type FromFetchOptions, fromFetch } from './from-fetch.js';
export { requestOf } from './request.js';
export { type FetchOptions, toFetch } from './to-fetch.js';
