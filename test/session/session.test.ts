import { ServerRequest, SessionHeadersHandler, sessionOf } from 'relayware';
import { describe, expect, it } from 'vitest';
import { visit } from './visit.js';

const withSession = (use) => visit(new SessionHeadersHandler(), undefined, use);

describe('Session', () => {
  it('shows its changes at once', async () => {
    const { result } = await withSession((session) => {
      session.set('a', null);
      session.set('b', 1);
      session.set('b', undefined);
      return [
        session.get('a', 'none'),
        session.get('b', 'none'),
        session.has('b'),
        session.delete('a'),
        session.delete('a'),
      ];
    });
    expect(result).toEqual([null, 'none', false, true, false]);
  });

  it('holds and gives copies, as JSON would', async () => {
    const { result } = await withSession((session) => {
      const value = { list: [1], at: new Date(0), missing: undefined, '': undefined };
      session.set('a', value);
      value.list.push(2);
      session.get('a').list.push(3);
      return session.get('a');
    });
    expect(result).toStrictEqual({ list: [1], at: '1970-01-01T00:00:00.000Z' });
  });

  const cyclic = {};
  cyclic.self = cyclic;
  it.each([
    [() => {}],
    [1n],
    [Number.NaN],
    [{ a: new Map() }],
    [new Set()],
    [Promise.resolve()],
    [cyclic],
    [{ toJSON() {} }],
  ])('refuses the value %o', async (value) => {
    await expect(withSession((session) => session.set('a', value))).rejects.toThrow('"a" cannot be stored as JSON');
  });

  it('refuses a key that is no string', async () => {
    await expect(withSession((session) => session.set(1, 1))).rejects.toThrow('must be a string, not a number');
  });

  it('has, before anything is set, the id that it will be stored under', async () => {
    const { result, cookie } = await withSession((session) => {
      const { id } = session;
      session.set('a', 1);
      return id;
    });
    expect([cookie, Buffer.from(result, 'base64url').length]).toEqual([`relayware.sid=${result}`, 32]);
  });
});

describe('sessionOf', () => {
  it('names the cure for a request without a session, and for a native one', () => {
    expect(() => sessionOf(new ServerRequest('GET', '/'))).toThrow('put a SessionHeadersHandler earlier');
    expect(() => sessionOf({})).toThrow('sessionOf(requestOf(req))');
  });
});
