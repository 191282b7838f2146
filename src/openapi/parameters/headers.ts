import type { Message } from '../../message/message.js';
import { Finding } from '../errors/finding.js';
import { entriesOf } from '../json.js';
import { TextParameter } from './parameter.js';
import type { Shapes } from './shape.js';

export interface HeaderSource {
  hasHeader(name: string): boolean;
  getHeaderLine(name: string): string;
}

/** The `headers` of a response or of a part. `Content-Type` is described elsewhere, so OpenAPI ignores it there. */
export function headersOf(headers: unknown, label: (name: string) => string, shapes: Shapes): TextParameter[] {
  const { references } = shapes.compiler.graph;
  return entriesOf(references.object(headers))
    .filter(([name]) => name.toLowerCase() !== 'content-type')
    .map(([name, node]) => new TextParameter(name, references.object(node), 'header', label(name), shapes));
}

/** The header's typed value, or undefined, or a `Finding`. */
export function readHeader(header: TextParameter, source: HeaderSource): unknown {
  const line = source.getHeaderLine(header.name);
  return header.read(line !== '' || source.hasHeader(header.name) ? line : undefined);
}

export function checkHeaders(headers: readonly TextParameter[], source: HeaderSource): Finding[] {
  return headers.map((header) => readHeader(header, source)).filter((value) => value instanceof Finding);
}

/** Node adds these as it sends a response, after the queue has seen it. */
const ADDED_LATER = new Set(['connection', 'content-length', 'date', 'keep-alive', 'transfer-encoding']);

export function checkResponseHeaders(headers: readonly TextParameter[], response: Message): Finding[] {
  return headers.flatMap((header) => {
    const key = header.name.toLowerCase();
    const value = ADDED_LATER.has(key) && !response.hasHeader(key) ? undefined : readHeader(header, response);
    if (!(value instanceof Finding)) return [];
    if (key !== 'set-cookie' || !response.hasHeader(key)) return [value];
    // Cookies are no list: each line is a value of its own.
    return response
      .getHeader(key)
      .map((line) => header.read(line))
      .filter((each) => each instanceof Finding);
  });
}
