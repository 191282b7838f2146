export type { AdapterOptions, ResolvingOptions } from '../node/mount.js';
export { type ExpressMiddleware, requestOf, toExpress } from './to-express.js';
