import { readFile } from 'node:fs/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { InvalidDocument } from '../errors/invalid-document.js';
import { type JsonObject, own } from '../json.js';
import { SchemaGraph } from '../schema/schema-graph.js';
import { decodeDocument } from './decode-text.js';
import { CacheSession, type DocumentCache } from './document-cache.js';
import { checkOutline } from './outline.js';
import { parseJsonDocument } from './parse-json.js';
import { type Reference, References } from './references.js';
import { Resources } from './resources.js';
import { dialectOf } from './version.js';

/** Fetches what a remote `$ref` names. It gives YAML or JSON, as text or bytes, or the parsed value. */
export type RemoteLoader = (url: string) => string | object | Promise<string | object>;

type Syntax = 'yaml' | 'json';

export type Source =
  | { readonly syntax: Syntax; readonly path: string }
  | { readonly syntax: Syntax; readonly text: string }
  | { readonly object: object };

export interface LoadSettings {
  readonly cache?: DocumentCache;
  readonly ttlSeconds?: number | undefined;
  readonly cacheKey?: string;
  readonly remoteLoader?: RemoteLoader;
}

export interface LoadedDocument {
  readonly root: JsonObject;
  readonly graph: SchemaGraph;
}

/**
 * Reads a document and the files that it refers to, and checks them.
 *
 * By default each file is cached under the hash of its own text: which files a document refers to is not known before
 * it is parsed, and this way none can be out of date. Under the user's key they are cached as one, in reading order.
 */
export async function loadDocument(source: Source, settings: LoadSettings): Promise<LoadedDocument> {
  const { cache, ttlSeconds, cacheKey, remoteLoader } = settings;
  const session = cache && new CacheSession(cache, ttlSeconds);
  if (session === undefined || cacheKey === undefined) return assemble(source, new FileReader(session, remoteLoader));

  const cached = await session.read(cacheKey);
  if (Array.isArray(cached)) {
    const next = async (): Promise<unknown> => cached.shift();
    const document = await assemble(source, { main: next, referenced: next }).catch(() => undefined);
    if (document !== undefined) return document;
  }
  const document = await assemble(source, new FileReader(undefined, remoteLoader));
  const roots = document.graph.references.resources.files.map((file) => file.root);
  await session.write(cacheKey, roots);
  return document;
}

async function assemble(source: Source, reader: Pick<FileReader, 'main' | 'referenced'>): Promise<LoadedDocument> {
  const name =
    'path' in source ? source.path : 'text' in source ? `the ${source.syntax.toUpperCase()} text` : 'the object';
  // What has no file of its own refers to files from the working directory.
  const url = pathToFileURL('path' in source ? source.path : './').href;
  const root = await reader.main(source, name);
  const dialect = dialectOf(root, name);
  const resources = new Resources(url, root, name, dialect === '3.1');
  const graph = new SchemaGraph(new References(resources), dialect);
  checkOutline(root as JsonObject, graph);

  for (const { url, reference } of graph.references.settle()) {
    const content = await reader.referenced(url, reference).catch((cause: unknown) => {
      if (cause instanceof InvalidDocument) throw cause;
      if (reference.optional) return null;
      const problem = `the reference "${reference.text}" cannot be followed: ${own(cause, 'message') ?? cause}`;
      throw resources.fault(reference.holder, reference.key, problem, { cause });
    });
    resources.add(url, content, nameOf(url));
  }
  return { root: root as JsonObject, graph };
}

class FileReader {
  constructor(
    private readonly cache: CacheSession | undefined,
    private readonly remoteLoader: RemoteLoader | undefined,
  ) {}

  async main(source: Source, name: string): Promise<unknown> {
    if ('object' in source) return source.object;
    if ('text' in source) return this.#parse(source.text, source.syntax, name);
    const bytes = await readFile(source.path).catch((cause: Error) => {
      throw new InvalidDocument({ file: name }, `it cannot be read: ${cause.message}`, { cause });
    });
    return this.#parse(bytes, source.syntax, name);
  }

  async referenced(url: string, { from }: Reference): Promise<unknown> {
    const syntax = /\.json$/i.test(url) ? 'json' : 'yaml';
    if (url.startsWith('file:')) {
      if (!from.file.url.startsWith('file:')) throw new Error('a remote document may not refer to a local file');
      return this.#parse(await readFile(new URL(url)), syntax, nameOf(url));
    }
    if (this.remoteLoader === undefined) {
      throw new Error(`${url} is remote, and is fetched only through a loader given to setRemoteLoader()`);
    }
    const content = await this.remoteLoader(url);
    return typeof content === 'string' || content instanceof Uint8Array ? this.#parse(content, syntax, url) : content;
  }

  async #parse(content: string | Uint8Array, syntax: Syntax, name: string): Promise<unknown> {
    const text = decodeDocument(content, name);
    if (this.cache === undefined) return parse(text, syntax, name);
    const key = CacheSession.keyFor(syntax, text);
    const cached = await this.cache.read(key);
    if (cached !== undefined) return cached;
    const parsed = await parse(text, syntax, name);
    await this.cache.write(key, parsed);
    return parsed;
  }
}

async function parse(text: string, syntax: Syntax, name: string): Promise<unknown> {
  if (syntax === 'json') return parseJsonDocument(text, name);
  // Loading the YAML parser takes longer than reading most JSON documents.
  const { parseYamlDocument } = await import('./parse-yaml.js');
  return parseYamlDocument(text, name);
}

function nameOf(url: string): string {
  return url.startsWith('file:///') ? fileURLToPath(url) : url;
}
