// A full garbage collection in an idle process frees the hidden class of the objects that `process.nextTick` makes. V8
// then builds each by its slowest way for as long as the process lives, which costs a small request a sixth of its time.
// That strikes one server of a pair and spares the other by chance, so each keeps one such object alive.
import { executionAsyncResource } from 'node:async_hooks';

process.nextTick(() => Object.assign(globalThis, { keptTick: executionAsyncResource() }));
