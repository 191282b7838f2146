import type { Body } from './body.js';

export const MAX_JSON_DEPTH = 512;

/** `JSON.parse` with a nesting limit, which protects the recursive code that gets the result. */
export function parseJson(body: Body, text: string): unknown {
  if (isNestedTooDeeply(text)) throw body.failure(400, `is JSON nested deeper than ${MAX_JSON_DEPTH} levels`);
  try {
    return JSON.parse(text);
  } catch (error) {
    // V8 quotes the text around the fault, which may be a password.
    const reason = (error as Error).message.replace(/(?:^|, )(?:\.\.\.)?".*is not valid JSON$/s, '');
    throw body.failure(400, `is malformed JSON${reason && `: ${reason}`}`);
  }
}

export function isNestedTooDeeply(text: string): boolean {
  // Counting with indexOf is many times faster than the scan, and settles the matter for most bodies.
  if (countUpToLimit(text, '[') + countUpToLimit(text, '{') <= MAX_JSON_DEPTH) return false;
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0x22) index = endOfString(text, index);
    else if (code === 0x5d || code === 0x7d) depth--;
    else if ((code === 0x5b || code === 0x7b) && ++depth > MAX_JSON_DEPTH) return true;
  }
  return false;
}

/** The next quote that has no odd number of backslashes before it. */
export function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end !== -1; end = text.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(end - backslashes - 1) === 0x5c) backslashes++;
    if (backslashes % 2 === 0) return end;
  }
  return text.length;
}

function countUpToLimit(text: string, character: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at !== -1 && count <= MAX_JSON_DEPTH; at = text.indexOf(character, at + 1)) {
    count++;
  }
  return count;
}
