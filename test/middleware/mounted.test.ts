import { HttpError, HttpResponse, JsonDecoder, StatelessExceptionHandler } from 'relayware';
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
});
