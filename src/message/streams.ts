import { finished, Readable } from 'node:stream';
import { kindOf } from './records.js';

export type ChunkSource = NodeJS.ReadableStream | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array | string>;

export function isNodeStream(value: unknown): value is Readable {
  return typeof (value as Readable | undefined)?.pipe === 'function' && typeof (value as Readable).on === 'function';
}

export function isWebStream(value: unknown): value is ReadableStream<Uint8Array> {
  return typeof (value as ReadableStream | undefined)?.getReader === 'function';
}

export function toBuffer(chunk: unknown, encoding?: BufferEncoding | null): Buffer {
  if (Buffer.isBuffer(chunk)) return chunk;
  if (typeof chunk === 'string') return Buffer.from(chunk, encoding ?? undefined);
  if (ArrayBuffer.isView(chunk)) return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  throw new TypeError(`A chunk of a body must be a string or bytes, not ${kindOf(chunk)}`);
}

/** A `Readable` of buffers. Destroying it stops the source at once, even while the source is idle. */
export function toByteStream(source: ChunkSource): Readable {
  if (isWebStream(source)) return Readable.fromWeb(source);
  if (!isNodeStream(source)) return Readable.from(source, { objectMode: false });
  if (source instanceof Readable && !source.readableObjectMode && source.readableEncoding === null) return source;

  const bytes = new Readable({
    read: (): void => void source.resume?.(),
    destroy(error, callback): void {
      source.destroy?.();
      callback(error);
    },
  });
  source.on('data', (chunk: unknown) => {
    try {
      if (!bytes.push(toBuffer(chunk, source.readableEncoding))) source.pause?.();
    } catch (error) {
      bytes.destroy(error as Error);
    }
  });
  finished(source, { writable: false }, (error) => (error ? bytes.destroy(error) : bytes.push(null)));
  return bytes;
}

export function streamOf(bytes: Buffer): Readable {
  const stream = new Readable({ read(): void {} });
  if (bytes.length > 0) stream.push(bytes);
  stream.push(null);
  return stream;
}

export function concat(chunks: readonly Buffer[], size: number): Buffer {
  return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, size);
}

/** Reads a stream whole. Past `limit` it gives undefined, and leaves the stream paused with every byte put back. */
export function collect(stream: Readable, limit: number): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const stopWatching = finished(stream, { writable: false }, (error) =>
      error ? reject(error) : resolve(concat(chunks, size)),
    );
    stream.on('data', function take(chunk: Buffer): void {
      chunks.push(chunk);
      size += chunk.length;
      if (size <= limit) return;
      stopWatching();
      stream.off('data', take).pause().unshift(concat(chunks, size));
      resolve(undefined);
    });
    stream.resume();
  });
}
