import type { Body } from '../../message/body.js';
import { parseContentType } from '../../message/content-type.js';
import { MAX_MULTIPART_PARTS } from '../../message/multipart.js';
import { percentDecode } from '../../message/url-encoded.js';

export interface RawPart {
  readonly name: string;
  readonly filename: string | undefined;
  /** By lower-case name. */
  readonly headers: ReadonlyMap<string, string>;
  readonly content: Buffer;
}

const MAX_HEAD_BYTES = 16 * 1024;

/**
 * Splits a `multipart/form-data` body (RFC 7578). Busboy, which `uploadedFiles()` uses, drops the headers of a part,
 * and `encoding` describes those. Whatever two parsers might split differently is refused rather than skipped.
 */
export function splitMultipart(body: Body, bytes: Buffer, boundary: string | undefined): RawPart[] {
  const malformed = (problem: string): Error => body.failure(400, `is malformed multipart data: ${problem}`);
  if (!boundary) throw malformed('its Content-Type has no boundary');
  const delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
  const opensAtOnce = bytes.subarray(0, delimiter.length - 2).equals(delimiter.subarray(2));
  const parts: RawPart[] = [];

  let at = opensAtOnce ? -2 : bytes.indexOf(delimiter);
  if (at === -1) throw malformed('the boundary does not occur in it');
  for (;;) {
    let start = at + delimiter.length;
    if (bytes.toString('latin1', start, start + 2) === '--') return parts;
    if (parts.length === MAX_MULTIPART_PARTS) throw body.failure(413, `has more than ${MAX_MULTIPART_PARTS} parts`);
    while (bytes[start] === 0x20 || bytes[start] === 0x09) start++;
    at = bytes.indexOf(delimiter, start);
    if (at === -1) throw malformed('it ends before its closing boundary');
    if (bytes.toString('latin1', start, start + 2) !== '\r\n') throw malformed('a boundary has no line of its own');

    // A part without content may share the line break after its headers with the next delimiter.
    const headLength = bytes.subarray(start, Math.min(at + 2, start + MAX_HEAD_BYTES)).indexOf('\r\n\r\n');
    if (headLength === -1) throw malformed(`a part's headers do not end within ${MAX_HEAD_BYTES} bytes`);
    const headers = parseHead(bytes.toString('utf8', start + 2, start + headLength));
    if (headers === undefined) throw malformed('a part has a broken or repeated header');
    const { type, parameters } = parseContentType(headers.get('content-disposition') ?? '');
    if (type !== 'form-data' || parameters.name === undefined) {
      throw malformed('a part has no Content-Disposition of form-data with a name');
    }
    const extended = parameters['filename*']?.replace(/^[^']*'[^']*'/, '');
    const filename = extended === undefined ? parameters.filename : percentDecode(extended);
    parts.push({ name: parameters.name, filename, headers, content: bytes.subarray(start + headLength + 4, at) });
  }
}

function parseHead(head: string): Map<string, string> | undefined {
  const headers = new Map<string, string>();
  for (const line of head === '' ? [] : head.split(/\r\n(?![ \t])/)) {
    const colon = line.indexOf(':');
    const name = line.slice(0, colon).toLowerCase();
    const earlier = headers.get(name);
    if (colon < 1 || (earlier !== undefined && name.startsWith('content-'))) return undefined;
    const text = line
      .slice(colon + 1)
      .replaceAll('\r\n', '')
      .trim();
    // Browsers do not escape the backslashes of a Windows path; only a quote or another backslash can be meant so.
    const value =
      name === 'content-disposition' ? text.replace(/\\(["\\]?)/g, (all, next) => (next ? all : '\\\\')) : text;
    headers.set(name, earlier === undefined ? value : `${earlier}, ${value}`);
  }
  return headers;
}
