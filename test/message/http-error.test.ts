import { HttpError } from 'relayware';
import { describe, expect, it } from 'vitest';

describe('HttpError', () => {
  it('has the fields that the hosts read', () => {
    const error = new HttpError(404);
    expect(error).toBeInstanceOf(Error);
    expect(error).toMatchObject({
      name: 'HttpError',
      message: 'Not Found',
      status: 404,
      statusCode: 404,
      expose: true,
    });
    expect(['headers' in error, 'cause' in error, new HttpError(500).expose]).toEqual([false, false, false]);
  });

  it('takes a cause, headers and expose', () => {
    const options = { cause: new Error('down'), expose: true, headers: { 'Retry-After': '1' } };
    expect(new HttpError(503, 'later', options)).toMatchObject({ message: 'later', ...options });
  });

  it('refuses what is no status', () => {
    expect(() => new HttpError('oops')).toThrow(RangeError);
  });
});
