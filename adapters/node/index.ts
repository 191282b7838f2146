export type { AdapterOptions, ResolvingOptions } from './mount.js';
export { type NodeListener, type NodeOptions, requestOf, toNode } from './to-node.js';
