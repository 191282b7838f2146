// The same requests go to a package on its own framework, and through the bridge on each host and on none.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Dispatcher, HttpResponse, ServerRequest } from 'relayware';
import { afterAll, expect, it } from 'vitest';
import type { Ask } from './client.js';
import { hosts, serve } from './hosts.js';

export const LONG = 'relayware '.repeat(20_000);
export const TYPE = 'text/plain; charset=utf-8';

type Answer = { status: number; headers: Record<string, unknown>; bytes: Buffer };
export type Send = (path: string, init?: Ask) => Promise<Answer>;

export interface Scenario {
  /** A request listener: the package on its own framework, with `/hello` behind it. */
  native(): unknown;
  /** The queue that does the same. */
  bridged(): unknown[];
  /** Sends requests, and keeps cookies between them. */
  script(send: Send): Promise<unknown>;
  /** The statuses that the script gets, so that two equal failures do not pass. */
  statuses: number[];
  /** The headers that the package sets. */
  headers?: RegExp;
}

export function folderWithFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'relayware-'));
  writeFileSync(join(folder, 'long.txt'), LONG);
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

function bare(queue): Send {
  const hello = (request) =>
    request.uri.path === '/hello' ? HttpResponse.text(LONG) : new HttpResponse(null, { status: 404 });
  const dispatcher = new Dispatcher([...queue, hello]);
  return async (path, { json, body = json && JSON.stringify(json), method = body ? 'POST' : 'GET', headers } = {}) => {
    const init = { body, headers: { ...(json && { 'content-type': 'application/json' }), ...headers } };
    const response = await dispatcher.dispatch(new ServerRequest(method, `http://127.0.0.1${path}`, init));
    const lines = Object.keys(response.headers).map((name) => [
      name,
      name === 'set-cookie' ? response.getHeader(name) : response.getHeaderLine(name),
    ]);
    return { status: response.status, headers: Object.fromEntries(lines), bytes: await response.body.bytes() };
  };
}

async function record(send: Send, { script, headers: compared = /^$/ }: Scenario) {
  const jar = new Map();
  const seen = [];
  await script(async (path, init = {}) => {
    const cookie = [...jar].map((pair) => pair.join('=')).join('; ');
    const answer = await send(path, { ...init, headers: { ...(cookie && { cookie }), ...init.headers } });
    const { status, headers, bytes } = answer;
    const cookies = (headers['set-cookie'] ?? []) as string[];
    for (const line of cookies) jar.set(...line.match(/^([^=]*)=([^;]*)/).slice(1));
    seen.push({
      status,
      headers: Object.fromEntries(Object.entries(headers).filter(([name]) => compared.test(name))),
      // Values and dates differ from run to run.
      cookies: cookies.map((line) => line.replace(/=[^;]*/, '').replace(/expires=[^;]*/i, 'expires')),
      // Each host has its own 404 page.
      body: status === 404 ? '' : String(headers['content-encoding'] ? gunzipSync(bytes) : bytes),
    });
    return answer;
  });
  return seen;
}

export function agrees(name: string, scenario: Scenario) {
  const hello = (route) => route.header('content-type', TYPE).send(LONG);
  const routes = { 'GET /hello': hello, 'POST /hello': hello };

  it.each([...hosts, { name: 'no host' }])(`${name} on $name agrees with its own framework`, async (host) => {
    const expected = await record((await serve(await scenario.native())).ask, scenario);
    expect(expected.map(({ status }) => status)).toEqual(scenario.statuses);
    const send = host.start ? (await host.start(scenario.bridged(), { routes })).ask : bare(scenario.bridged());
    expect(await record(send, scenario)).toEqual(expected);
  });
}

/** A script of requests that do not depend on each other. */
export function each(...requests: [string, Ask?][]): Scenario['script'] {
  return async (send) => {
    for (const [path, init] of requests) await send(path, init);
  };
}

export const fileScript: Scenario['script'] = async (send) => {
  const { headers } = await send('/long.txt');
  await send('/long.txt', { method: 'HEAD' });
  await send('/long.txt', { headers: { range: 'bytes=5-14' } });
  await send('/long.txt', { headers: { 'if-none-match': String(headers.etag) } });
  await send('/hello');
  await send('/missing.txt');
};
