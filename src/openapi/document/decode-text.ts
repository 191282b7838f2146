import { isUtf8 } from 'node:buffer';
import { InvalidDocument } from '../errors/invalid-document.js';

/** A file's text, without a byte-order mark and with `\n` for line ends. */
export function decodeDocument(content: string | Uint8Array, file: string): string {
  const text = typeof content === 'string' ? content : decodeBytes(content, file);
  const unmarked = text.replace(/^\ufeff+/, '');
  return unmarked.includes('\r') ? unmarked.replace(/\r+\n|\r/g, '\n') : unmarked;
}

/** A document starts with a byte-order mark or with ASCII, so its first bytes tell the encoding (YAML 1.2, 5.2). */
function decodeBytes(content: Uint8Array, file: string): string {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.byteLength);
  const start = bytes.toString('hex', 0, 4);
  if (/^0000|0000$/.test(start)) throw new InvalidDocument({ file }, 'it is UTF-32 or not text; save it as UTF-8');
  if (/^(?:feff|00)/.test(start)) return new TextDecoder('utf-16be').decode(bytes);
  if (/^(?:fffe|..00)/.test(start)) return bytes.toString('utf16le');
  const text = bytes.toString();
  if (isUtf8(bytes)) return text;
  // Guessing the code page could change an enum or a pattern without a sign.
  throw new InvalidDocument(
    { file, line: lineAt(text, text.indexOf('\ufffd')) },
    'it is neither UTF-8 nor UTF-16; save it as UTF-8',
  );
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
