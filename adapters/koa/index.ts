export type { Bridged } from '../node/guest/bridged.js';
export type { AdapterOptions, ResolvingOptions } from '../node/mount.js';
export { type FromKoaOptions, fromKoa } from './from-koa.js';
export { type KoaMiddleware, requestOf, toKoa } from './to-koa.js';
