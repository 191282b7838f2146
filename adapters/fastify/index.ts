export type { Bridged } from '../node/guest/bridged.js';
export type { AdapterOptions, ResolvingOptions } from '../node/mount.js';
export { fromFastify } from './from-fastify.js';
export { type FastifyPlugin, requestOf, toFastify } from './to-fastify.js';
