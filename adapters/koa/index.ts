export type { AdapterOptions, ResolvingOptions } from '../node/mount.js';
export { type KoaMiddleware, requestOf, toKoa } from './to-koa.js';
