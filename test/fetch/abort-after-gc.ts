// Run by from-fetch.test.ts with --expose-gc. It prints how each call ends when it is aborted after a collection.
import { setImmediate as tick } from 'node:timers/promises';
import { HttpRequest } from 'relayware';
import { fromFetch } from 'relayware/fetch';

async function abortLater(name, respond, use) {
  const controller = new AbortController();
  const handler = fromFetch((request) => {
    request.signal.addEventListener('abort', () => console.log(`${name}: the handler was told`));
    return respond();
  });
  handler(new HttpRequest('GET', '/', { signal: controller.signal }))
    .then(use)
    .catch((error) => console.log(`${name}: ${error.name}`));
  for (let turn = 0; turn < 3; turn++) await tick().then(() => globalThis.gc());
  controller.abort();
  await tick();
}

abortLater('waiting', () => new Promise(() => {})).then(() =>
  abortLater(
    'streaming',
    () => new Response(new ReadableStream()),
    (response) => response.body.stream().toArray(),
  ),
);
