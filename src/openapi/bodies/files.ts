import { UploadedFile } from '../../message/uploaded-file.js';

const contents = new WeakMap<UploadedFile, Buffer>();

export function toFile(fieldName: string, filename: string, mediaType: string, content: Buffer): UploadedFile {
  const basename = filename.slice(Math.max(filename.lastIndexOf('/'), filename.lastIndexOf('\\')) + 1);
  const file = new UploadedFile(fieldName, /^\.\.?$/.test(basename) ? '' : basename, mediaType, content);
  contents.set(file, content);
  return file;
}

/** A value as its schema sees it, where a file is a string with one character for each byte. */
export function withFilesAsText(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof UploadedFile) return contents.get(value)?.toString('latin1');
  if (Array.isArray(value)) return value.map(withFilesAsText);
  return Object.fromEntries(Object.entries(value).map(([name, child]) => [name, withFilesAsText(child)]));
}
