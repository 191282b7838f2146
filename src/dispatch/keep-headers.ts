import { isDeepStrictEqual } from 'node:util';
import { HeaderFields, type NativeHeaders } from '../message/header-fields.js';
import type { HttpResponse } from '../message/http-response.js';

/** These describe the passed response's own bytes, and would garble any others. */
const FRAMING = new Set(['content-length', 'content-encoding', 'transfer-encoding']);

/**
 * The answer, with the headers of the passed response that it does not set itself. Cookies and `Vary` are merged.
 * `front` has the headers that the answer only inherited from native middleware, which the passed response overrules.
 */
export function keepHeaders(passed: HttpResponse, answer: HttpResponse, front: NativeHeaders = {}): HttpResponse {
  const inherited = HeaderFields.trusting(front);
  let merged = answer;
  for (const { key, name, value } of passed.fields.entries().values()) {
    if (FRAMING.has(key)) continue;
    const isAnswersOwn =
      answer.hasHeader(key) && !isDeepStrictEqual(answer.getHeader(key), [inherited.get(key)].flat());
    if (value === undefined) {
      if (!isAnswersOwn && answer.hasHeader(key)) merged = merged.withoutHeader(name);
    } else if (key === 'set-cookie') {
      // The answer's come last: of two cookies with one name, a browser keeps the later.
      const own = answer.getHeader(key);
      merged = merged.withHeader(name, [...passed.getHeader(key).filter((line) => !own.includes(line)), ...own]);
    } else if (key === 'vary') {
      merged = merged.withHeader(name, mergeVary(`${passed.getHeaderLine(key)},${answer.getHeaderLine(key)}`));
    } else if (!isAnswersOwn) {
      merged = merged.withHeader(name, value);
    }
  }
  return merged;
}

/** Names each header once, in any letter case. `*` covers them all (RFC 9110, section 12.5.5). */
function mergeVary(list: string): string {
  const names = new Map<string, string>();
  for (const name of list.match(/[^\s,]+/g) ?? []) {
    if (!names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  return names.has('*') ? '*' : [...names.values()].join(', ');
}
