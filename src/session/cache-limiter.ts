import { inspect } from 'node:util';
import type { HttpResponse } from '../message/http-response.js';

const LIMITERS = ['nocache', 'public', 'private', 'private_no_expire', 'private_no_cache', ''] as const;

/** How a response that has a session may be cached, in the terms of PHP's `session_cache_limiter`. */
export type CacheLimiter = (typeof LIMITERS)[number];

/** Sets the cache headers. `setsCookie` tells whether the response carries the session cookie. */
export type LimitCaching = (response: HttpResponse, setsCookie: boolean) => HttpResponse;

/** The date that PHP sends. */
const PAST = 'Thu, 19 Nov 1981 08:52:00 GMT';

/** Caches read any greater age as this one (RFC 9111, section 1.2.2). */
const MAX_AGE = 2 ** 31;

export function cacheLimiter(limiter: CacheLimiter, expireMinutes: number): LimitCaching {
  if (!LIMITERS.includes(limiter)) {
    const known = LIMITERS.map((name) => inspect(name)).join(', ');
    throw new TypeError(`The cache limiter must be one of ${known}, not ${inspect(limiter, { depth: -1 })}`);
  }
  if (!Number.isFinite(expireMinutes) || expireMinutes < 0) {
    throw new TypeError(`expire must be a number of minutes, not ${inspect(expireMinutes, { depth: -1 })}`);
  }
  const seconds = Math.min(Math.round(expireMinutes * 60), MAX_AGE);

  const cacheable = (response: HttpResponse, scope: 'public' | 'private'): HttpResponse => {
    const limited = response.withHeader('Cache-Control', `${scope}, max-age=${seconds}`);
    // A route's own date is a validator that it compares with If-Modified-Since.
    return limited.hasHeader('last-modified') ? limited : limited.withHeader('Last-Modified', httpDateIn(0));
  };

  switch (limiter) {
    case 'nocache':
      return (response) =>
        response
          .withHeader('Cache-Control', 'no-store, no-cache, must-revalidate')
          .withHeader('Expires', PAST)
          .withHeader('Pragma', 'no-cache');
    case 'public':
      // A shared cache would hand the cookie, and so the session, to everyone.
      return (response, setsCookie) =>
        cacheable(response, setsCookie ? 'private' : 'public').withHeader('Expires', httpDateIn(seconds));
    case 'private':
      return (response) => cacheable(response, 'private').withHeader('Expires', PAST);
    case 'private_no_expire':
    case 'private_no_cache':
      return (response) => cacheable(response, 'private');
    case '':
      return (response) => response;
  }
}

function httpDateIn(seconds: number): string {
  return new Date(Date.now() + seconds * 1000).toUTCString();
}
