export type { Bridged } from '../node/guest/bridged.js';
export type { AdapterOptions, ResolvingOptions } from '../node/mount.js';
export { type FromExpressOptions, fromExpress } from './from-express.js';
export { type ExpressMiddleware, requestOf, toExpress } from './to-express.js';
