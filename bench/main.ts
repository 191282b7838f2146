// npm run bench -- [--runs N] [--rounds N] [--seconds N] [--only PATTERN] [--profile] [--smoke] [--write]
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { hasRedis, startRedis } from '../test/support/redis-server.js';
import { chartOf } from './chart.js';
import { comparisons, workloads } from './comparisons.js';
import { CONNECTIONS, loader } from './load.js';
import { type Cost, measure, type Run } from './measure.js';
import { environment, median, publish, table } from './support/publish.js';

const { values: options } = parseArgs({
  options: {
    runs: { type: 'string', default: '3' },
    rounds: { type: 'string', default: '7' },
    seconds: { type: 'string', default: '1' },
    only: { type: 'string', default: '' },
    profile: { type: 'boolean', default: false },
    smoke: { type: 'boolean', default: false },
    write: { type: 'boolean', default: false },
  },
});
const [runs, rounds, seconds, warmUp] = options.smoke
  ? [1, 1, 1, 0]
  : [Number(options.runs), Number(options.rounds), Number(options.seconds), 3];
assert(
  [runs, rounds, seconds].every((count) => Number.isInteger(count) && count >= 1),
  '--runs, --rounds and --seconds take whole numbers from 1',
);
assert(
  !(options.write && (options.smoke || options.only || options.profile || runs < 3)),
  '--write is for three full runs or more',
);

const rows = comparisons
  .filter(({ workload, host, against }) => new RegExp(options.only, 'i').test(`${workload} ${host} ${against}`))
  .map((comparison) => ({ ...comparison, title: workloads[comparison.workload].title, runs: [] as Run[] }));
const needsRedis = rows.some(({ workload }) => workload === 'realistic');
assert(hasRedis || !needsRedis, 'The realistic workload needs redis-server');
const redis = needsRedis ? await startRedis() : undefined;
if (redis) process.env.REDIS_URL = redis.url;
try {
  // Two processes of one program differ by several per cent for as long as they live, and so do two minutes.
  for (let run = 1; run <= runs; run++) {
    for (const row of rows) {
      const result = await measure(row, { rounds, seconds, warmUp, profile: options.profile, counts: run === 1 });
      row.runs.push(result);
      console.log(`Run ${run}: ${row.workload} on ${row.host} against ${row.against}: ${result.ratio.toFixed(2)}×`);
    }
  }
} finally {
  await redis?.stop();
}

const ratiosOf = (all: Run[]): number[] => all.map(({ ratio }) => ratio);
const rangeOf = (ratios: number[]): string => `${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)}`;
const withRange = (ratios: number[]): string => `${median(ratios).toFixed(2)}× (${rangeOf(ratios)})`;
const pair = (all: Run[], key: keyof Cost, format: (value: number) => string): string =>
  (['ours', 'theirs'] as const).map((side) => format(median(all.flatMap((run) => run[side][key] ?? [])))).join(' / ');
const rate = (value: number): string => (Math.round(value / 100) * 100).toLocaleString('en');
const whole = (value: number): string => value.toFixed(0);

const throughput = table(
  ['Workload', 'Host', 'Against', 'Ratio', 'Range of runs', 'Side by side', 'Requests/s: ours / theirs'],
  rows.map(({ title, host, against, runs: all }) => [
    title,
    host,
    against,
    `**${median(ratiosOf(all)).toFixed(2)}×**`,
    rangeOf(ratiosOf(all)),
    withRange(all.map(({ sideBySide }) => sideBySide)),
    pair(all, 'rate', rate),
  ]),
);
const costs = table(
  ['Workload', 'Host', 'Against', 'CPU time, µs', 'Allocated, kB', 'Promises', 'Microtask turns'],
  rows.map(({ title, host, against, runs: all }) => [
    title,
    host,
    against,
    pair(all, 'microseconds', whole),
    pair(all, 'bytes', (bytes) => (bytes / 1000).toFixed(1)),
    pair(all, 'promises', whole),
    pair(all, 'turns', whole),
  ]),
);
const peers = [
  '@universal-middleware/express',
  '@universal-middleware/fastify',
  'express-openapi-validator',
  'openapi-backend',
  '@fastify/express',
  'koa-connect',
];
const method = `${runs} runs of ${rounds} rounds of ${seconds} s, with ${CONNECTIONS} connections from ${loader}.`;
publish(
  'performance.md',
  'throughput',
  `${throughput}\n\n${method} ${environment(['express', 'koa', 'fastify', ...peers])}`,
  options.write,
);
publish('performance.md', 'costs', costs, options.write);
if (options.write) {
  const bars = rows.map(({ title, host, against, runs: all }) => ({
    group: title,
    label: `${host}: ${against}`,
    ratio: median(ratiosOf(all)),
  }));
  writeFileSync(new URL('../docs/performance.svg', import.meta.url), chartOf(bars));
}
