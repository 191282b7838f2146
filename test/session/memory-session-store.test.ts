import { MemorySessionStore, SessionHeadersHandler } from 'relayware';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { itKeepsSessions } from './store-contract.js';
import { logIn, valuesOf, visit } from './visit.js';

const handlerOn = (store) => new SessionHeadersHandler('', 0, { store, onError() {} });
afterEach(() => void vi.useRealTimers());

describe('MemorySessionStore', () => {
  itKeepsSessions(() => new MemorySessionStore());

  it('is shared by the handlers that are given no store', async () => {
    const cookie = await logIn(new SessionHeadersHandler());
    expect(await valuesOf(new SessionHeadersHandler(), cookie, 'user')).toEqual(['Ada']);
  });

  it('keeps a session for a day since its last use, with no timer', async () => {
    vi.useFakeTimers();
    const day = 24 * 60 * 60 * 1000;
    const store = new MemorySessionStore();
    const cookie = await logIn(handlerOn(store));
    for (const _ of [1, 2]) {
      vi.advanceTimersByTime(day - 1);
      expect(await valuesOf(handlerOn(store), cookie, 'user')).toEqual(['Ada']);
    }
    expect([store.size, vi.getTimerCount()]).toEqual([1, 0]);
    vi.advanceTimersByTime(day);
    expect([await valuesOf(handlerOn(store), cookie, 'user'), store.size]).toEqual([[undefined], 0]);
  });

  it.each([{ maxSessions: 2 }, { maxBytes: 18 }])('drops the session used longest ago past %j', async (limit) => {
    const handler = handlerOn(new MemorySessionStore(limit));
    const cookies = [await logIn(handler), await logIn(handler)];
    await visit(handler, cookies[0]);
    cookies.push(await logIn(handler));
    const users = await Promise.all(cookies.map((cookie) => valuesOf(handler, cookie, 'user')));
    expect(users.flat()).toEqual(['Ada', undefined, 'Ada']);
  });

  it('refuses one session that would push out all the others', async () => {
    const handler = handlerOn(new MemorySessionStore({ maxBytes: 100 }));
    const cookie = await logIn(handler);
    const { response } = await visit(handler, cookie, (session) => session.set('big', 'x'.repeat(100)));
    expect([response.status, await response.text()]).toEqual([503, expect.stringContaining('maxBytes')]);
    expect(await valuesOf(handler, cookie, 'user')).toEqual(['Ada']);
  });

  it('refuses a limit that is none', () => {
    expect(() => new MemorySessionStore({ maxSessions: 0 })).toThrow('maxSessions must be a whole number');
  });
});
