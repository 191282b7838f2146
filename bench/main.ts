// npm run bench -- [--pairs N] [--rounds N] [--seconds N] [--only TEXT] [--profile] [--smoke] [--write]
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { chartOf } from './chart.js';
import { type Comparison, comparisons, type Sample, type Workload, workloads } from './comparisons.js';
import { CONNECTIONS, load, loader } from './load.js';
import { startChild } from './support/child.js';
import { environment, median, publish, table } from './support/publish.js';

const { values: options } = parseArgs({
  options: {
    pairs: { type: 'string', default: '3' },
    rounds: { type: 'string', default: '9' },
    seconds: { type: 'string', default: '1' },
    only: { type: 'string', default: '' },
    profile: { type: 'boolean', default: false },
    smoke: { type: 'boolean', default: false },
    write: { type: 'boolean', default: false },
  },
});
const [pairs, rounds, seconds, warmUp] = options.smoke
  ? [1, 1, 1, 0]
  : [Number(options.pairs), Number(options.rounds), Number(options.seconds), 3];
assert(
  [pairs, rounds, seconds].every((count) => Number.isInteger(count) && count >= 1),
  '--pairs, --rounds and --seconds take whole numbers from 1',
);
assert(!(options.write && (options.smoke || options.only || options.profile)), '--write is for a full run');

async function answerOf(port: number, [sample, status]: [Sample, number], compared: RegExp): Promise<unknown> {
  const response = await fetch(`http://127.0.0.1:${port}${sample.path}`, sample);
  const body = await response.text();
  assert.equal(response.status, status, `${sample.method} ${sample.path} got ${response.status}: ${body}`);
  const headers = [...response.headers].filter(([name]) => compared.test(name));
  return { body, headers: headers.map(([name, value]) => [name, name === 'x-request-id' ? value.length : value]) };
}

async function measure({ workload: name, host, peer }: Comparison): Promise<{ ours: number[]; theirs: number[] }> {
  const { good, bad, headers }: Workload = workloads[name];
  const start = (variant: string, nodeOptions?: string[]): ReturnType<typeof startChild> =>
    startChild(new URL('servers/main.ts', import.meta.url), [name, `${host.toLowerCase()}/${variant}`], nodeOptions);
  const ours = { child: await start('relayware', options.profile ? ['--cpu-prof'] : []), rates: [] as number[] };
  const theirs = { child: await start(peer), rates: [] as number[] };
  try {
    assert.deepEqual(await answerOf(ours.child.port, good, headers), await answerOf(theirs.child.port, good, headers));
    for (const { child } of [ours, theirs]) {
      for (const request of bad) await answerOf(child.port, request, headers);
      if (warmUp > 0) await load(child.port, good[0], warmUp);
    }
    for (let round = 0; round < rounds; round++) {
      for (const { child, rates } of round % 2 === 0 ? [ours, theirs] : [theirs, ours]) {
        rates.push(await load(child.port, good[0], seconds));
      }
    }
    return { ours: ours.rates, theirs: theirs.rates };
  } finally {
    await Promise.all([ours.child.stop(), theirs.child.stop()]);
  }
}

const results = [];
for (const comparison of comparisons) {
  const { workload, host, against } = comparison;
  if (!`${workload} ${host} ${against}`.toLowerCase().includes(options.only.toLowerCase())) continue;
  // Two processes of one program differ by several per cent, for as long as they live.
  const runs = [];
  for (let pair = 0; pair < pairs; pair++) runs.push(await measure(comparison));
  const [ours, theirs] = [runs.flatMap((run) => run.ours), runs.flatMap((run) => run.theirs)];
  const ratios = ours.map((rate, round) => rate / (theirs[round] as number));
  results.push({ ...comparison, title: workloads[workload].title, ratio: median(ratios), ratios, ours, theirs });
  console.log(`${workload} on ${host} against ${against}: ${median(ratios).toFixed(2)}×`);
}

const rate = (rates: number[]): string => (Math.round(median(rates) / 100) * 100).toLocaleString('en');
const rows = results.map(({ title, host, against, ratio, ratios, ours, theirs, floor, aim }) => [
  title,
  host,
  against,
  `**${ratio.toFixed(2)}×**`,
  `${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)}`,
  `${rate(ours)} / ${rate(theirs)}`,
  `${floor ?? 'none'} / ${aim ?? 'none'}${floor !== undefined && ratio < floor ? ' (short)' : ''}`,
]);
const head = ['Workload', 'Host', 'Against', 'Ratio', 'Range of rounds', 'Requests/s: ours / theirs', 'Floor / aim'];
const peers = [
  '@universal-middleware/express',
  '@universal-middleware/fastify',
  'express-openapi-validator',
  'openapi-backend',
  '@fastify/express',
  'koa-connect',
];
const method = `${pairs} pairs of processes, ${rounds} rounds of ${seconds} s for each, ${CONNECTIONS} connections from ${loader}.`;
publish(
  'performance.md',
  'throughput',
  `${table(head, rows)}\n\n${method} ${environment(['express', 'koa', 'fastify', ...peers])}`,
  options.write,
);
if (options.write) {
  const bars = results.map(({ title, host, against, ratio }) => ({
    group: title,
    label: `${host}: ${against}`,
    ratio,
  }));
  writeFileSync(new URL('../docs/performance.svg', import.meta.url), chartOf(bars));
}
