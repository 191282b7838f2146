import { SessionHeadersHandler, type SessionStore } from 'relayware';
import { beforeEach, expect, it } from 'vitest';
import { gate } from '../support/client.js';
import { logIn, valuesOf, visit } from './visit.js';

/** What holds for sessions on every store. */
export function itKeepsSessions(makeStore: () => SessionStore): void {
  let handler;
  let cookie;
  beforeEach(async () => {
    handler = new SessionHeadersHandler('', 0, { store: makeStore() });
    cookie = await logIn(handler);
  });

  /** Loads the session now. The function that it gives lets the request go on to `use`. */
  async function slowVisit(use) {
    const [loaded, resumed] = [gate(), gate()];
    const visiting = visit(handler, cookie, (session) => {
      loaded.open();
      return resumed.opened.then(() => use(session));
    });
    await loaded.opened;
    return () => {
      resumed.open();
      return visiting;
    };
  }

  it('keeps any JSON under any key', async () => {
    const keys = ['', 'version', '__proto__', 'a\r\nb', '\ud800', '"', 'é'];
    const values = ['', null, { a: [1] }, false, '\udfff', 0, '🐕'];
    await visit(handler, cookie, (session) => keys.map((key, index) => session.set(key, values[index])));
    expect(await valuesOf(handler, cookie, ...keys)).toEqual(values);
  });

  it('keeps a session whose last key is deleted', async () => {
    await visit(handler, cookie, (session) => session.delete('user'));
    const { result } = await visit(handler, cookie, (session) => [session.has('user'), `relayware.sid=${session.id}`]);
    expect(result).toEqual([false, cookie]);
  });

  it('loses no write of concurrent requests that set different keys', async () => {
    const keys = Array.from({ length: 30 }, (_, index) => `key${index}`);
    const requests = await Promise.all(keys.map((key) => slowVisit((session) => session.set(key, key))));
    await Promise.all(requests.map((resume) => resume()));
    expect(await valuesOf(handler, cookie, 'user', ...keys)).toEqual(['Ada', ...keys]);
  });

  it('does not let a slow request bring back a deleted key', async () => {
    const resume = await slowVisit((session) => session.set('a', 1));
    await visit(handler, cookie, (session) => session.delete('user'));
    await resume();
    expect(await valuesOf(handler, cookie, 'user', 'a')).toEqual([undefined, 1]);
  });

  it.each([
    ['sets a key', (session) => session.set('user', 'Eve')],
    ['regenerates', (session) => session.regenerate()],
  ])('does not let a slow request that %s revive a destroyed session', async (_title, use) => {
    const resume = await slowVisit(use);
    await visit(handler, cookie, (session) => session.destroy());
    expect((await resume()).setCookie).toBeUndefined();
    expect(await valuesOf(handler, cookie, 'user')).toEqual([undefined]);
  });

  it('moves everything to the new id on regenerate, a concurrent write included, and drops the old', async () => {
    const resume = await slowVisit((session) => {
      session.regenerate();
      session.set('admin', true);
      return session.id;
    });
    await visit(handler, cookie, (session) => session.set('cart', 1));
    const moved = await resume();
    expect(moved.cookie).toBe(`relayware.sid=${moved.result}`);
    expect(await valuesOf(handler, moved.cookie, 'user', 'cart', 'admin')).toEqual(['Ada', 1, true]);
    expect(await valuesOf(handler, cookie, 'user')).toEqual([undefined]);
  });

  it('starts a new session for a set after destroy', async () => {
    const next = await visit(handler, cookie, (session) => {
      session.destroy();
      session.set('notice', 'bye');
    });
    expect(await valuesOf(handler, next.cookie, 'user', 'notice')).toEqual([undefined, 'bye']);
    expect(await valuesOf(handler, cookie, 'user', 'notice')).toEqual([undefined, undefined]);
  });

  it.each(['A'.repeat(43), '*', '', 's:abc.def'])('never adopts the unknown id %j', async (id) => {
    const chosen = `relayware.sid=${id}`;
    const started = await visit(handler, chosen, (session) => session.set('a', 1));
    expect(started.cookie).toMatch(/^relayware\.sid=[\w-]{43}$/);
    expect(started.cookie).not.toBe(chosen);
    expect(await valuesOf(handler, chosen, 'a')).toEqual([undefined]);
  });
}
