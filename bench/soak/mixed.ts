import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, type ClientRequest, type RequestOptions } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Child } from '../support/child.js';
import { answerOf, headOf, JSON_TYPE, OCTETS, open, withDeadline } from './client.js';
import type { Stats } from './server.js';

type Send = (path: string, options?: RequestOptions) => ClientRequest;
type Kind = (send: Send, id: string) => Promise<unknown>;

const CLIENTS = 32;
const post = (headers: RequestOptions['headers']): RequestOptions => ({ method: 'POST', headers });

/** The id is in a header from the queue and in the body from the route. */
async function expectOwn(outgoing: ClientRequest, id: string, statuses: number[] = [200]): Promise<string> {
  const { status, headers, text } = await answerOf(outgoing);
  assert(statuses.includes(status as number), `${outgoing.path} got ${status}: ${text.slice(0, 200)}`);
  assert(headers['x-id'] === id && text.includes(id), `${outgoing.path} got another request's answer`);
  return text;
}

async function leave(outgoing: ClientRequest, milliseconds: number): Promise<void> {
  await once(outgoing, 'socket');
  await sleep(milliseconds);
  outgoing.destroy();
}

const leaveDuringUpload =
  (path: string, headers: RequestOptions['headers']): Kind =>
  (send) => {
    const outgoing = send(path, post(headers));
    outgoing.write('[1]');
    return leave(outgoing, 3);
  };

const streams = (via: string): [number, Kind][] => [
  [
    3,
    async (send, id) =>
      assert.equal((await expectOwn(send(`/stream?size=1&via=${via}`).end(), id)).length, id.length + 65_536),
  ],
  [1, async (send) => (await headOf(send(`/stream?size=1000&via=${via}`).end())).destroy()],
  [1, (send) => assert.rejects(answerOf(send(`/break?via=${via}`).end()), 'A failed body looked complete')],
  [
    1,
    async (send, id) => {
      let size = 0;
      for await (const chunk of await headOf(send(`/stream?size=4&via=${via}`).end()))
        size += await sleep(2, chunk.length);
      assert.equal(size, id.length + 4 * 65_536);
    },
  ],
];

/** Each with its share of 100 requests. */
const kinds: [number, Kind][] = [
  [45, (send, id) => expectOwn(send('/hello?').end(), id)],
  [
    25,
    async (send, id) =>
      assert.deepEqual(JSON.parse(await expectOwn(send('/echo?', post(JSON_TYPE)).end(`["${id}"]`), id)).body, [id]),
  ],
  [4, (send, id) => expectOwn(send('/upload?size=3&via=read', post(OCTETS)).end('abc'), id)],
  [5, (send, id) => expectOwn(send('/throw?').end(), id, [500])],
  [2, (send, id) => expectOwn(send('/slow?via=timeout').end(), id, [504, 200])],
  [1, (send) => leave(send('/slow?').end(), 3)],
  [1, (send) => leave(send('/echo?', post(JSON_TYPE)).end('[1]'), 0)],
  [
    1,
    (send) => {
      const outgoing = send('/echo?', post({ ...JSON_TYPE, 'content-length': 9 }));
      outgoing.flushHeaders();
      return leave(outgoing, 3);
    },
  ],
  [1, leaveDuringUpload('/echo?', JSON_TYPE)],
  ...['none', 'read', 'wrap'].map((via): [number, Kind] => [1, leaveDuringUpload(`/upload?size=9&via=${via}`, OCTETS)]),
  ...streams('none'),
  ...streams('wrap'),
];
const deck = kinds.flatMap(([share, kind]) => Array<Kind>(share).fill(kind));

/** Sends the requests after a warm-up of a tenth as many, and gives the heap before and after. */
export async function mixedRequests(child: Child, total: number): Promise<{ before: number; after: number }> {
  const agent = new Agent({ keepAlive: true });
  let sent = 0;

  async function client(until: number): Promise<void> {
    while (sent < until) {
      const index = sent++;
      const id = `id-${index}-`;
      const send: Send = (path, options) => open(child.port, `${path}&id=${id}`, { ...options, agent });
      // 37 shares no factor with the deck's size, so each kind comes up as often as it is in the deck.
      await withDeadline(20, `Request ${index}`, (deck[(index * 37) % deck.length] as Kind)(send, id));
    }
  }

  async function phase(count: number): Promise<number> {
    const until = sent + count;
    await Promise.all(Array.from({ length: CLIENTS }, () => client(until)));
    agent.destroy();
    const { heap, openRuns, openStreams, falselyComplete, warnings } = await child.ask<Stats>('stats');
    const leftOver = { openRuns, openStreams, falselyComplete, warnings };
    assert.deepEqual(leftOver, { openRuns: 0, openStreams: 0, falselyComplete: 0, warnings: [] });
    return heap;
  }

  return { before: await phase(total / 10), after: await phase(total) };
}
