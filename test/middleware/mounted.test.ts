import { FormContentHandler, HttpError, HttpResponse, JsonDecoder, StatelessExceptionHandler } from 'relayware';
import { describe, expect, it } from 'vitest';
import { hosts } from '../support/hosts.js';

describe.each(hosts)('on $name', (host) => {
  it('JsonDecoder feeds the routes, and StatelessExceptionHandler answers errors of both', async () => {
    let errors = 0;
    const template = () => new HttpResponse(null, { headers: { 'X-Error': ++errors } });
    const { ask } = await host.start([new StatelessExceptionHandler(template), new JsonDecoder()], {
      routes: { 'POST /': (route) => route.json(route.body), 'GET /': () => Promise.reject(new HttpError(410)) },
    });
    expect((await ask('/', { json: { a: 1 } })).json).toEqual({ a: 1 });
    expect(await ask('/')).toMatchObject({ status: 410, text: 'Gone', headers: { 'x-error': '1' } });
    const malformed = await ask('/', { body: '{', headers: { 'content-type': 'application/json' } });
    expect(malformed).toMatchObject({ status: 400, headers: { 'x-error': '2' } });
  });

  it('an empty form reaches the route', async () => {
    const { ask } = await host.start(new FormContentHandler(), { routes: { 'POST /': (route) => route.send('out') } });
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    expect(await ask('/', { body: '', headers })).toMatchObject({ status: 200, text: 'out' });
  });

  it('an upload whose files the queue has read reaches the route', async () => {
    const countFiles = async (request, next) =>
      next(request.withAttribute('n', (await request.uploadedFiles()).length));
    const { url } = await host.start(countFiles, {
      routes: { 'POST /': (route) => route.json(route.request().getAttribute('n')) },
    });
    const body = new FormData();
    body.append('photo', new Blob(['woof']), 'rex.png');
    expect(await (await fetch(url, { method: 'POST', body })).text()).toBe('1');
  });
});
