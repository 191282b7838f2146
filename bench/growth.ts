// npm run bench:growth -- [--smoke] [--write]: the cost of one operation, at one and ten times the size of its input.
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { parseArgs } from 'node:util';
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { Dispatcher, HttpResponse, JsonContentHandler, type Middleware, ServerRequest } from 'relayware';
import { SchemaValidator, ValidatorBuilder } from 'relayware/openapi';
import { environment, median, publish, table } from './support/publish.js';

type Work = () => unknown;
type Prepare = (size: number) => Work | Promise<Work>;

const { values: options } = parseArgs({
  options: { smoke: { type: 'boolean', default: false }, write: { type: 'boolean', default: false } },
});
const [ROUNDS, MILLISECONDS] = options.smoke ? [1, 10] : [9, 300];

const queueOf: Prepare = (length) => {
  const queue = Array.from({ length }, (_, index): Middleware => {
    const name = `x-${index}`;
    return async (request, next) => (await next(request.withAttribute(name, index))).withHeader(name, 'set');
  });
  const dispatcher = new Dispatcher([...queue, () => new HttpResponse()]);
  return async () =>
    assert.equal(Object.keys((await dispatcher.dispatch(new ServerRequest('GET', '/'))).headers).length, length);
};

const bodyOf: Prepare = (megabytes) => {
  const bytes = Buffer.from(
    JSON.stringify(Array.from({ length: megabytes * 1000 }, () => ({ text: 'x'.repeat(988) }))),
  );
  const chunks = Array.from({ length: Math.ceil(bytes.length / 65_536) }, (_, index) =>
    bytes.subarray(index * 65_536, (index + 1) * 65_536),
  );
  const dispatcher = new Dispatcher([new JsonContentHandler(), () => new HttpResponse()]);
  const headers = { 'content-type': 'application/json' };
  return () => dispatcher.dispatch(new ServerRequest('POST', '/', { headers, body: Readable.from(chunks) }));
};

function builderOf(operations: number): () => ValidatorBuilder {
  const parameters = [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' } }];
  const item = { get: { parameters, responses: { 200: { description: 'OK' } } } };
  const paths = Object.fromEntries(Array.from({ length: operations }, (_, index) => [`/things${index}/{id}`, item]));
  const text = JSON.stringify({ openapi: '3.1.0', info: { title: 'Things', version: '1' }, paths });
  return () => new ValidatorBuilder().fromJson(text);
}

const loadOf: Prepare = (operations) => {
  const builder = builderOf(operations);
  return () => builder().getServerRequestValidator();
};

const requestOf: Prepare = async (operations) => {
  const validator = await builderOf(operations)().getServerRequestValidator();
  return () => validator.validate(new ServerRequest('GET', `/things${operations - 1}/7`));
};

const uniqueOf: Prepare = (length) => {
  const [validator, schema] = [new SchemaValidator(), { type: 'array', uniqueItems: true }];
  const items = Array.from({ length }, (_, id) => ({ id, tags: ['a'] }));
  return () => validator.validate(items, schema);
};

/** Microseconds, and bytes allocated on the JavaScript heap, for one operation. */
async function costOf(work: Work): Promise<{ time: number; memory: number }> {
  globalThis.gc?.();
  const profiler = new GCProfiler();
  profiler.start();
  const [start, heap] = [performance.now(), getHeapStatistics().used_heap_size];
  let count = 0;
  for (; performance.now() - start < MILLISECONDS; count++) await work();
  const [time, kept] = [performance.now() - start, getHeapStatistics().used_heap_size - heap];
  const freed = profiler
    .stop()
    .statistics.reduce(
      (sum, { beforeGC, afterGC }) => sum + beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize,
      0,
    );
  return { time: (time * 1000) / count, memory: (kept + freed) / count };
}

const cases: [string, number, Prepare][] = [
  ['A request through N middleware', 10, queueOf],
  ['A JSON body of N MB', 1, bodyOf],
  ['Loading a document of N operations', 100, loadOf],
  ['A request against N operations', 100, requestOf],
  ['`uniqueItems` on N objects', 1000, uniqueOf],
];

const rows = [];
for (const [title, size, prepare] of cases) {
  const [small, large] = [await prepare(size), await prepare(size * 10)];
  const rounds = [];
  // The first round warms up.
  for (let round = 0; round <= ROUNDS; round++) rounds.push({ one: await costOf(small), ten: await costOf(large) });
  const timed = rounds.slice(1);
  const growth = (of: 'time' | 'memory'): string =>
    `${median(timed.map(({ one, ten }) => ten[of] / one[of])).toFixed(1)}×`;
  const time = Number(median(timed.map(({ one }) => one.time)).toPrecision(2)).toLocaleString('en');
  rows.push([
    title,
    `${size.toLocaleString('en')} → ${(size * 10).toLocaleString('en')}`,
    `${time} µs`,
    growth('time'),
    growth('memory'),
  ]);
}
const head = ['Operation', 'N', 'Time at the smaller N', 'Growth of time', 'Growth of memory allocated'];
publish('performance.md', 'growth', `${table(head, rows)}\n\n${environment(['ajv'])}`, options.write);
