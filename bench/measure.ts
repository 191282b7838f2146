import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { type Comparison, type Sample, type Workload, workloads } from './comparisons.js';
import { load } from './load.js';
import { type Child, startChild } from './support/child.js';
import type { Meter } from './support/meters.js';
import { median } from './support/publish.js';

/** Requests per second, and what each request costs the server. */
export type Cost = Partial<Record<'rate' | 'microseconds' | 'bytes' | 'promises' | 'turns', number>>;

export interface Run {
  /** The median of the rounds' ratios of requests per second. */
  ratio: number;
  /** Their CPU time for a request over ours, with both loaded at once. */
  sideBySide: number;
  ours: Cost;
  theirs: Cost;
}

interface Settings {
  rounds: number;
  seconds: number;
  warmUp: number;
  profile: boolean;
  /** Whether to count allocation and promises too, after the timed rounds. */
  counts: boolean;
}

/** Starts both servers of a comparison, checks that they agree, and loads them in turn. */
export async function measure({ workload: name, host, peer }: Comparison, settings: Settings): Promise<Run> {
  const { good, bad, headers }: Workload = workloads[name];
  const start = async (variant: string, nodeOptions?: string[]): Promise<{ child: Child; rounds: Cost[] }> => {
    const script = new URL('servers/main.ts', import.meta.url);
    return { child: await startChild(script, [name, `${host.toLowerCase()}/${variant}`], nodeOptions), rounds: [] };
  };
  const [ours, theirs] = await Promise.all([start('relayware', settings.profile ? ['--cpu-prof'] : []), start(peer)]);
  try {
    assert.deepEqual(await answerOf(ours.child.port, good, headers), await answerOf(theirs.child.port, good, headers));
    for (const { child } of [ours, theirs]) {
      for (const request of bad) await answerOf(child.port, request, headers);
      if (settings.warmUp > 0) await load(child.port, good[0], settings.warmUp);
    }
    for (let round = 0; round < settings.rounds; round++) {
      for (const { child, rounds } of round % 2 === 0 ? [ours, theirs] : [theirs, ours]) {
        rounds.push(await metered(child, 'cpu', good[0], settings.seconds));
      }
    }
    const sideBySide = await compareAtOnce(ours.child, theirs.child, good[0], settings.seconds * 4);
    const costOf = async ({ child, rounds }: typeof ours): Promise<Cost> => ({
      ...(settings.counts && !settings.profile && (await metered(child, 'allocation', good[0], 1))),
      ...(settings.counts && !settings.profile && (await metered(child, 'promises', good[0], 1))),
      rate: median(rounds.flatMap(({ rate }) => rate ?? [])),
      microseconds: median(rounds.flatMap(({ microseconds }) => microseconds ?? [])),
    });
    const ratio = median(ours.rounds.map(({ rate }, round) => Number(rate) / Number(theirs.rounds[round]?.rate)));
    return { ratio, sideBySide, ours: await costOf(ours), theirs: await costOf(theirs) };
  } finally {
    await Promise.all([ours.child.stop(), theirs.child.stop()]);
  }
}

/** A shared machine changes its speed from second to second. Two servers on one core have the same at every moment. */
async function compareAtOnce(ours: Child, theirs: Child, sample: Sample, seconds: number): Promise<number> {
  // Without `taskset`, as on macOS, they still run at the same time.
  for (const { process } of [ours, theirs]) spawnSync('taskset', ['--cpu-list', '--pid', '0', String(process.pid)]);
  const [our, their] = await Promise.all([ours, theirs].map((child) => metered(child, 'cpu', sample, seconds)));
  return Number(their?.microseconds) / Number(our?.microseconds);
}

async function metered(child: Child, meter: Meter, sample: Sample, seconds: number): Promise<Cost> {
  await child.ask(meter);
  const { rate, requests } = await load(child.port, sample, seconds);
  const totals = Object.entries(await child.ask<Record<string, number>>('stop'));
  return { rate, ...Object.fromEntries(totals.map(([name, total]) => [name, total / requests])) };
}

async function answerOf(port: number, [sample, status]: [Sample, number], compared: RegExp): Promise<unknown> {
  const response = await fetch(`http://127.0.0.1:${port}${sample.path}`, sample);
  const body = await response.text();
  assert.equal(response.status, status, `${sample.method} ${sample.path} got ${response.status}: ${body}`);
  const headers = [...response.headers].filter(([name]) => compared.test(name));
  return { body, headers: headers.map(([name, value]) => [name, name === 'x-request-id' ? value.length : value]) };
}
