import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import KeyvRedis from '@keyv/redis';
import Keyv from 'keyv';
import { InvalidBody, ValidationMiddlewareBuilder, ValidatorBuilder } from 'relayware/openapi';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { parseYamlDocument } from '../../src/openapi/document/parse-yaml.js';
import { describeWithRedis, startRedis } from '../support/redis.js';
import { folderOf, validatorOf } from './support.js';

vi.mock('../../src/openapi/document/parse-yaml.js', { spy: true });
beforeEach(() => void vi.mocked(parseYamlDocument).mockClear());

const API =
  'openapi: 3.1.0\npaths: { /x: { post: { requestBody: { content: { application/json: { schema: { $ref: n.yaml } } } } } } }';

function project(schema = 'type: integer') {
  const folder = folderOf({ 'api.yaml': API, 'n.yaml': schema });
  return {
    builder: (cache, ttl?) => new ValidatorBuilder().fromYamlFile(join(folder, 'api.yaml')).setCache(cache, ttl),
    change: (text) => writeFileSync(join(folder, 'n.yaml'), text),
  };
}

async function expectIntegers(builder) {
  expect((await validatorOf(builder)('POST /x', { json: 1 })).body).toBe(1);
  await expect(validatorOf(builder)('POST /x', { json: 'a' })).rejects.toThrow(InvalidBody);
}

it('spares a second builder the parsing', async () => {
  const { builder } = project();
  const cache = new Keyv();
  await expectIntegers(builder(cache));
  await expectIntegers(builder(cache));
  expect(parseYamlDocument).toHaveBeenCalledTimes(2);
});

it('serves the middleware builder too', async () => {
  const cache = new Keyv();
  for (const _ of [1, 2])
    await new ValidationMiddlewareBuilder().fromYaml('openapi: 3.1.0').setCache(cache).getValidationMiddleware();
  expect(parseYamlDocument).toHaveBeenCalledTimes(1);
});

it('notices a change in a referenced file', async () => {
  const { builder, change } = project('type: string');
  const cache = new Keyv();
  await builder(cache).getRequestValidator();
  change('type: integer');
  await expectIntegers(builder(cache));
});

it("keeps the whole document under the user's key, and trusts it", async () => {
  const { builder, change } = project();
  const cache = new Map();
  await builder(cache).overrideCacheKey('api-7').getRequestValidator();
  expect([...cache]).toEqual([['api-7', { version: 1, sha256: expect.any(String), json: expect.any(String) }]]);
  change('type: string');
  await expectIntegers(builder(cache).overrideCacheKey('api-7'));
});

it.each([
  [60, 60_000],
  [null, undefined],
  [undefined, undefined],
])('passes %s seconds on as %s', async (seconds, ttl) => {
  const set = vi.fn();
  await project()
    .builder({ get() {}, set }, seconds)
    .getRequestValidator();
  expect(set.mock.calls.map((call) => call[2])).toEqual([ttl, ttl]);
});

it.each([
  ['text', () => 'rubbish'],
  ['cut short', (entry) => ({ ...entry, json: entry.json.slice(1) })],
  ['altered', (entry) => ({ ...entry, json: entry.json.replace('integer', 'string') })],
  ['of another version', (entry) => ({ ...entry, version: 0 })],
])('replaces an entry that is %s', async (_, damage) => {
  const { builder } = project();
  const cache = new Map();
  const builders = () => [builder(cache), builder(cache).overrideCacheKey('mine')];
  for (const each of builders()) await each.getRequestValidator();
  const sound = new Map(cache);
  for (const [key, entry] of cache) cache.set(key, damage(entry));
  for (const each of builders()) await expectIntegers(each);
  expect(cache).toEqual(sound);
});

it('does without a cache that fails', async () => {
  const set = () => {
    throw new Error('full');
  };
  await expectIntegers(project().builder({ get: () => Promise.reject(new Error('down')), set }));
});

it('does not cache what JSON would change', async () => {
  const cache = new Map();
  await expectIntegers(project('{ type: integer, maximum: .inf }').builder(cache));
  expect(cache.size).toBe(1);
});

describeWithRedis('on Redis', () => {
  it('is shared between clients, and done without when the server hangs', async () => {
    const redis = await startRedis();
    const [first, second] = [1, 2].map(() => new Keyv(new KeyvRedis(redis.url)).on('error', () => {}));
    onTestFinished(async () => {
      redis.resume();
      await Promise.all([first.disconnect(), second.disconnect()]);
      await redis.stop();
    });
    const { builder } = project();
    await expectIntegers(builder(first, 60));
    await expectIntegers(builder(second));
    expect(parseYamlDocument).toHaveBeenCalledTimes(2);
    redis.pause();
    await expectIntegers(builder(second));
    expect(parseYamlDocument).toHaveBeenCalledTimes(4);
  });
});
