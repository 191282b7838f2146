import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createClient } from 'redis';
import { RedisSessionStore, SessionHeadersHandler } from 'relayware';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { ask } from '../support/client.js';
import { describeWithRedis, startRedis } from '../support/redis.js';
import { itKeepsSessions } from './store-contract.js';
import { logIn, valuesOf, visit } from './visit.js';

const keyOf = (cookie) => `relayware:session:${cookie.split('=')[1]}`;
const eventually = (check) => vi.waitFor(check, { timeout: 15_000 });

it('RedisSessionStore refuses what is no client', () => {
  expect(() => new RedisSessionStore('redis://127.0.0.1')).toThrow('takes a client of the "redis" package');
});

describeWithRedis('RedisSessionStore', () => {
  let redis;
  let client;
  beforeAll(async () => {
    redis = await startRedis();
    client = await createClient({ url: redis.url }).connect();
  });
  afterAll(async () => {
    client.destroy();
    await redis.stop();
  });
  const handlerWith = (options = {}) =>
    new SessionHeadersHandler('', 0, { store: new RedisSessionStore(client), onError() {}, ...options });

  itKeepsSessions(() => new RedisSessionStore(client));

  it('works over RESP3, under a prefix', async () => {
    const resp3 = await createClient({ url: redis.url, RESP: 3 }).connect();
    onTestFinished(() => resp3.destroy());
    const handler = handlerWith({ store: new RedisSessionStore(resp3, { prefix: 'shop:' }) });
    const cookie = await logIn(handler);
    expect(await valuesOf(handler, cookie, 'user')).toEqual(['Ada']);
    expect(await client.keys('shop:*')).toEqual([`shop:${cookie.split('=')[1]}`]);
  });

  it('renews the lifetime on each use', async () => {
    const cookie = await logIn(handlerWith({ ttlSeconds: 1000 }));
    expect(Math.ceil((await client.ttl(keyOf(cookie))) / 100)).toBe(10);
    await visit(handlerWith({ ttlSeconds: 5000 }), cookie);
    expect(await client.ttl(keyOf(cookie))).toBeGreaterThan(1000);
  });

  describe('the stored format', () => {
    const STORED = { version: '1', '"user"': '"Ada"', '"cart"': '[{"id":7}]' };
    const cookie = `relayware.sid=${'F'.repeat(43)}`;

    it('is written as version 1', async () => {
      const own = await logIn(handlerWith());
      await visit(handlerWith(), own, (session) => session.set('cart', [{ id: 7 }]));
      expect(await client.hGetAll(keyOf(own))).toEqual(STORED);
    });

    it('is read as version 1', async () => {
      await client.hSet(keyOf(cookie), STORED);
      expect(await valuesOf(handlerWith(), cookie, 'user', 'cart')).toEqual(['Ada', [{ id: 7 }]]);
    });

    it('of another version is a 503, and is left as it is', async () => {
      await client.hSet(keyOf(cookie), { ...STORED, version: '2' });
      const { response } = await visit(handlerWith(), cookie, (session) => session.destroy());
      expect([response.status, await response.text()]).toEqual([503, expect.stringContaining('format 2, expected 1')]);
      expect(await client.exists(keyOf(cookie))).toBe(1);
    });
  });

  it('shares a login between an Express process and a Fastify process', { timeout: 60_000 }, async () => {
    const [express, fastify] = await Promise.all(
      ['express', 'fastify'].map(async (host) => {
        const child = fork('test/session/redis-app.ts', [host, redis.url], { execArgv: ['--import', 'tsx'] });
        onTestFinished(() => void child.kill());
        return (await once(child, 'message'))[0];
      }),
    );
    const headers = { cookie: (await ask(express, '/login')).headers['set-cookie'][0].split(';')[0] };
    expect((await ask(fastify, '/me', { headers })).json).toEqual({ host: 'fastify', user: 'Ada' });
    await ask(fastify, '/logout', { headers });
    expect((await ask(express, '/me', { headers })).json).toEqual({ host: 'express', user: null });
  });

  it('answers 503 while Redis is frozen, with a bound on the commands left waiting, and recovers', async () => {
    const store = new RedisSessionStore(client);
    const cookie = await logIn(handlerWith());
    const impatient = handlerWith({ store, timeoutMs: 20 });
    redis.pause();
    onTestFinished(() => redis.resume());
    await eventually(async () => {
      const visits = await Promise.all(Array.from({ length: 50 }, () => visit(impatient, cookie)));
      expect(await visits[0].response.text()).toContain('Redis has stopped answering');
    });
    expect((await visit(impatient, cookie)).status).toBe(503);
    redis.resume();
    await eventually(async () => expect(await valuesOf(handlerWith({ store }), cookie, 'user')).toEqual(['Ada']));
  });

  it('answers 503 while Redis is dead, recovers by itself, and has every write that it acknowledged', async () => {
    const handler = handlerWith();
    const cookie = await logIn(handler);
    const acknowledged = [];
    let killing;
    // Each writer goes on until it is refused, so the kill falls among writes in flight.
    const write = async (writer) => {
      for (let count = 0; count < 10_000; count++) {
        const key = `${writer}:${count}`;
        const { status } = await visit(handler, cookie, (session) => session.set(key, key));
        if (status !== 200) return status;
        if (acknowledged.push(key) === 50) killing = redis.kill();
      }
    };
    expect(await Promise.all(['a', 'b', 'c', 'd'].map(write))).toEqual([503, 503, 503, 503]);
    await killing;

    // With this much patience, only a refusal that waits for nothing can come in time.
    const patient = handlerWith({ timeoutMs: 600_000 });
    expect((await visit(patient, cookie)).status).toBe(503);
    expect((await visit(patient, undefined, (session) => session.set('a', 1))).status).toBe(503);

    await redis.restart();
    await eventually(async () => expect(await valuesOf(handler, cookie, ...acknowledged)).toEqual(acknowledged));
  });
});
