import { randomBytes } from 'node:crypto';

/** 256 random bits, as 43 characters that are safe in a cookie and in a store's key. */
export function newSessionId(): string {
  return randomBytes(32).toString('base64url');
}

/** What fails this was never issued, and is kept away from the store. */
export function isSessionId(text: string | undefined): text is string {
  return text !== undefined && /^[\w-]{43}$/.test(text);
}
