// One server of the benchmark, in a process of its own: main.ts WORKLOAD HOST/VARIANT
import '../support/steady-ticks.js';
import { serveParent } from '../support/child.js';
import { serveMeters } from '../support/meters.js';
import type { Apps } from './apps.js';

const [workload, name = ''] = process.argv.slice(2);
const { apps }: { apps: Apps } = await import(`./${workload}.js`);
const start = apps[name];
if (start === undefined) throw new Error(`The workload ${workload} has no server "${name}"`);
serveMeters();
await serveParent(await start());
