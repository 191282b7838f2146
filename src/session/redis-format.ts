/**
 * How a session is kept in Redis, and the scripts that read and write it.
 *
 * A session is a hash: the field `version`, and a field for each key. Names and values are both JSON text, so a name
 * always starts with a quote and no key can be taken for `version`. A field per key is what lets concurrent requests
 * merge their writes.
 */
import type { SessionChanges, SessionValues } from './session-store.js';

const VERSION = '1';

/** Ends the script if KEYS[1] is gone, and fails it if that was written in a format unknown to this release. */
const REQUIRE_SESSION = `
if redis.call('EXISTS', KEYS[1]) == 0 then return {} end
local version = redis.call('HGET', KEYS[1], 'version')
if version ~= '${VERSION}' then
  return redis.error_reply('ERR the session is stored in format ' .. tostring(version) .. ', expected ${VERSION}')
end`;

/** Applies the pairs after the lifetime in ARGV to the last key. An empty value, which is not JSON, deletes. */
const APPLY_CHANGES = `
local key = KEYS[#KEYS]
redis.call('HSET', key, 'version', '${VERSION}')
for i = 2, #ARGV, 2 do
  if ARGV[i + 1] == '' then redis.call('HDEL', key, ARGV[i]) else redis.call('HSET', key, ARGV[i], ARGV[i + 1]) end
end
redis.call('EXPIRE', key, ARGV[1])
return {'OK'}`;

/** Each returns a list, which is empty if the session is gone: lists look the same in RESP2 and RESP3. */
export const SCRIPTS = {
  load: `${REQUIRE_SESSION}
redis.call('EXPIRE', KEYS[1], ARGV[1])
return redis.call('HGETALL', KEYS[1])`,
  create: APPLY_CHANGES,
  update: REQUIRE_SESSION + APPLY_CHANGES,
  copy: `${REQUIRE_SESSION}
local fields = redis.call('HGETALL', KEYS[1])
for i = 1, #fields, 2 do redis.call('HSET', KEYS[2], fields[i], fields[i + 1]) end${APPLY_CHANGES}`,
} as const;

export function encodeChanges(changes: SessionChanges): string[] {
  return [...changes].flatMap(([key, json]) => [JSON.stringify(key), json ?? '']);
}

export function decodeFields(fields: readonly string[]): SessionValues {
  const values = new Map<string, string>();
  for (let i = 0; i < fields.length; i += 2) {
    const name = fields[i] as string;
    if (name.startsWith('"')) values.set(JSON.parse(name), fields[i + 1] as string);
  }
  return values;
}
