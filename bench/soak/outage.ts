import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RedisServer } from '../../test/support/redis-server.js';
import { type Answer, answerOf, open, withDeadline } from './client.js';

export interface Outage {
  acknowledged: number;
  refused: number;
  /** In milliseconds. */
  slowestRefusal: number;
  recovery: number;
}

/** Kills and restarts Redis while sessions are being written, then looks for every write that got a 200. */
export async function redisOutage(port: number, redis: RedisServer): Promise<Outage> {
  const ask = (query: string, cookie = ''): Promise<Answer> =>
    withDeadline(20, 'A session request', answerOf(open(port, `/session?${query}`, { headers: { cookie } }).end()));
  const writes: [key: string, cookie: string][] = [];
  const refusals: number[] = [];
  let running = true;

  async function write(): Promise<void> {
    const cookie = (await ask('set=first')).headers['set-cookie']?.[0]?.split(';')[0] ?? '';
    for (let count = 0; running; count++, await sleep(5)) {
      const start = performance.now();
      const { status } = await ask(`set=key${count}`, cookie);
      assert(status === 200 || status === 503, `A session request got ${status}`);
      if (status === 200) writes.push([`key${count}`, cookie]);
      else refusals.push(performance.now() - start);
    }
  }

  async function disrupt(): Promise<number> {
    try {
      await sleep(500);
      await redis.kill();
      await sleep(1000);
      await redis.restart();
      const [start, before] = [performance.now(), writes.length];
      while (writes.length === before)
        assert(await sleep(5, performance.now() - start < 20_000), 'Sessions did not recover');
      return await sleep(300, performance.now() - start);
    } finally {
      running = false;
    }
  }

  const [recovery] = await Promise.all([disrupt(), ...Array.from({ length: 8 }, write)]);
  assert(refusals.length > 0, 'No request was refused while Redis was down');
  for (const [key, cookie] of writes) assert.equal((await ask(`has=${key}`, cookie)).text, 'true', 'A write was lost');
  return { acknowledged: writes.length, refused: refusals.length, slowestRefusal: Math.max(...refusals), recovery };
}
