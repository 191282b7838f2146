import assert from 'node:assert/strict';
import type { ClientRequest, RequestOptions } from 'node:http';
import { gzipSync } from 'node:zlib';
import { answerOf, JSON_TYPE, open, withDeadline } from './client.js';

// Gzip members follow one another, so this inflates to 1 GiB.
const BOMB = Buffer.concat(Array<Buffer>(1024).fill(gzipSync(Buffer.alloc(2 ** 20, ' '))));
const SPACES = Buffer.alloc(65_536, ' ');
const MILLION_KEYS = Array.from({ length: 1e6 }, (_, index) => `${index.toString(36)}=1`).join('&');

function writeForEver(outgoing: ClientRequest): void {
  while (!outgoing.destroyed && outgoing.write(SPACES));
  outgoing.once('drain', () => writeForEver(outgoing));
}

const cases: [string, number, RequestOptions['headers'], (outgoing: ClientRequest) => unknown][] = [
  ['A decompression bomb', 413, { ...JSON_TYPE, 'content-encoding': 'gzip' }, (outgoing) => outgoing.end(BOMB)],
  [
    'A declared length over the limit',
    413,
    { ...JSON_TYPE, 'content-length': 2 ** 40 },
    (outgoing) => outgoing.write('['),
  ],
  ['An endless chunked body', 413, JSON_TYPE, writeForEver],
  ['100,000-deep JSON', 400, JSON_TYPE, (outgoing) => outgoing.end('['.repeat(1e5) + ']'.repeat(1e5))],
  [
    'A million form keys',
    413,
    { 'content-type': 'application/x-www-form-urlencoded' },
    (outgoing) => outgoing.end(MILLION_KEYS),
  ],
];

/** Gives the time of the slowest refusal, in milliseconds. */
export async function hostileBodies(port: number): Promise<number> {
  let slowest = 0;
  for (const [name, expected, headers, send] of cases) {
    const start = performance.now();
    const outgoing = open(port, '/echo', { method: 'POST', headers: { ...headers, connection: 'keep-alive' } });
    send(outgoing);
    const { status, text } = await withDeadline(20, name, answerOf(outgoing));
    slowest = Math.max(slowest, performance.now() - start);
    outgoing.destroy();
    assert(status === expected && text.startsWith('The request body'), `${name} got ${status}: ${text}`);
    assert.equal((await answerOf(open(port, '/hello').end())).status, 200, `The request after: ${name}`);
  }
  return slowest;
}
