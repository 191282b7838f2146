import type { HttpResponse } from '../message/http-response.js';

/** These describe the passed response's own bytes, and would garble any others. */
const FRAMING = new Set(['content-length', 'content-encoding', 'transfer-encoding']);

/** The answer, with the headers of the passed response that it does not set itself. Lists are merged. */
export function keepHeaders(passed: HttpResponse, answer: HttpResponse): HttpResponse {
  let merged = answer;
  for (const { key, name, value } of passed.fields.entries().values()) {
    if (value === undefined || FRAMING.has(key)) continue;
    if (!answer.hasHeader(key)) {
      merged = merged.withHeader(name, value);
    } else if (key === 'set-cookie') {
      // The answer's come last: of two cookies with one name, a browser keeps the later.
      const own = answer.getHeader(key);
      merged = merged.withHeader(name, [...passed.getHeader(key).filter((line) => !own.includes(line)), ...own]);
    } else if (key === 'vary') {
      merged = merged.withHeader(name, mergeVary(`${passed.getHeaderLine(key)},${answer.getHeaderLine(key)}`));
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
