import type { HttpRequest } from '../../message/http-request.js';
import { connectionOf } from '../../message/server-request.js';
import { Finding, failureOf, type Side, type Subject } from '../errors/finding.js';
import { itemsOf, type JsonObject, own } from '../json.js';
import type { OperationParams } from '../operation-address.js';
import type { PathValues } from '../routing/path-template.js';
import { fail } from '../schema/fault.js';
import { Fields } from './fields.js';
import { readHeader } from './headers.js';
import { FieldParameter, readAll, TextParameter } from './parameter.js';
import { QueryParameters, type QueryReader, readField } from './query.js';
import { QueryString } from './query-string.js';
import { compileQuickReader, type QuickReader } from './quick-reader.js';
import type { Shapes } from './shape.js';

/** OpenAPI describes these by other means, and ignores parameters of their names. */
const IGNORED_HEADERS = new Set(['accept', 'content-type', 'authorization']);

const TARGET: Subject = { in: 'query', name: undefined, label: 'URL' };

/** The parameters of one operation. */
export class RequestParameters {
  readonly hasMatrix: boolean;
  readonly #path: readonly TextParameter[];
  readonly #query: QueryReader | undefined;
  readonly #header: readonly TextParameter[];
  readonly #cookie: readonly FieldParameter[];
  readonly #quick: QuickReader | undefined;
  #lenient: RequestParameters | undefined;

  /** Of two parameters with one name and place, the later counts. `keys` are API keys, which no parameter may swallow. */
  constructor(
    private readonly lists: readonly unknown[],
    private readonly keys: readonly JsonObject[],
    private readonly shapes: Shapes,
    private readonly side: Side,
  ) {
    const { references } = shapes.compiler.graph;
    const byIdentity = new Map<string, JsonObject>();
    for (const node of lists.flatMap(itemsOf).map((item) => references.object(item))) {
      byIdentity.set(`${node.in} ${node.in === 'header' ? String(node.name).toLowerCase() : node.name}`, node);
    }
    const nodes = [...byIdentity.values()];
    const fieldsIn = (place: 'query' | 'cookie'): FieldParameter[] => {
      const names = new Set([...nodes, ...keys].filter((node) => node.in === place).map((node) => node.name));
      return nodes
        .filter((node) => node.in === place)
        .map(
          (node) =>
            new FieldParameter(String(node.name), node, place, (name) => name !== node.name && names.has(name), shapes),
        );
    };

    // The template decides which path parameters there are: documents leave some undeclared, and declare too many.
    this.#path = [...side.address.path.matchAll(/\{([^{}]+)\}/g)].map(([, written = '']) => {
      const name = written.replace(/\+$/, '');
      const node = { ...(byIdentity.get(`path ${name}`) ?? byIdentity.get(`path ${written}`)), required: false };
      return new TextParameter(name, node, 'path', `path parameter "${name}"`, shapes);
    });
    this.#header = nodes
      .filter((node) => node.in === 'header' && !IGNORED_HEADERS.has(String(node.name).toLowerCase()))
      .map((node) => new TextParameter(String(node.name), node, 'header', `header "${node.name}"`, shapes));
    const whole = nodes.findLast((node) => node.in === 'querystring');
    const query = fieldsIn('query');
    const keyNames = keys.filter((key) => key.in === 'query').map((key) => key.name);
    const rejectsUnknown = shapes.reading.unknownQuery === 'reject';
    if (whole !== undefined) {
      if (query.length > 0)
        throw references.resources.fault(whole, 'in', 'a querystring parameter cannot stand beside query parameters');
      this.#query = new QueryString(whole, keyNames, shapes);
    } else if (query.length > 0 || rejectsUnknown) {
      this.#query = new QueryParameters(query, keyNames, rejectsUnknown);
    }
    this.#cookie = fieldsIn('cookie');
    this.hasMatrix = nodes.some((node) => node.style === 'matrix');
    if (whole === undefined && this.#cookie.length === 0) {
      this.#quick = compileQuickReader({ path: this.#path, query, header: this.#header, rejectsUnknown });
    }
  }

  fitsPath(values: PathValues): boolean {
    return this.#path.every((parameter) => !(readPath(parameter, values) instanceof Finding));
  }

  /** @throws ValidationFailed that lists the faults of all parameters. */
  read(request: HttpRequest, values: PathValues): OperationParams {
    const params = this.#quick?.(values, request.uri.query, request.fields) ?? this.#readInFull(request, values);
    const rule = this.#query && this.#faultOfTarget(request, this.#query);
    if (rule !== undefined) throw failureOf([new Finding(TARGET, fail('style', rule))], this.side);
    return params;
  }

  #readInFull(request: HttpRequest, values: PathValues): OperationParams {
    const findings: Finding[] = [];
    const params = this.#collect(request, values, findings);
    if (findings.length > 0) throw failureOf(this.#hinted(findings, request, values), this.side);
    return params;
  }

  #collect(request: HttpRequest, values: PathValues, findings: Finding[]): OperationParams {
    const cookies = this.#cookie.length === 0 ? undefined : Fields.ofCookies(request.getHeaderLine('cookie'));
    return {
      path: readAll(this.#path, readPath, values, findings),
      query: this.#query === undefined ? {} : this.#query.read(request.uri.query, findings),
      header: readAll(this.#header, readHeader, request, findings),
      cookie: readAll(this.#cookie, readField, cookies, findings),
    };
  }

  /** Fastify takes a fragment for more of the query, and can be told to do so with what follows a semicolon too. */
  #faultOfTarget(request: HttpRequest, query: QueryReader): string | undefined {
    if ((connectionOf(request)?.req as { url?: string } | undefined)?.url?.includes('#'))
      return 'must have no fragment';
    const { path } = request.uri;
    if (!path.includes(';') || this.hasMatrix) return undefined;
    const hidden = [...Fields.ofQuery(path.slice(path.indexOf(';') + 1)).values.keys()];
    return hidden.some((key) => query.claims(key)) ? 'must have its query after a question mark' : undefined;
  }

  /** Names the option `lenient` in each finding that it would do away with. */
  #hinted(findings: readonly Finding[], request: HttpRequest, values: PathValues): readonly Finding[] {
    const { lenient } = this.shapes;
    if (lenient === undefined) return findings;
    this.#lenient ??= new RequestParameters(this.lists, this.keys, lenient, this.side);
    const remaining: Finding[] = [];
    this.#lenient.#collect(request, values, remaining);
    const left = new Map(remaining.map(({ subject, faults }) => [subject.label, faults[0]?.keyword]));
    return findings.map((finding) => {
      const keyword = left.get(finding.subject.label);
      const isSpelling = keyword === undefined || (finding.faults[0]?.keyword === 'style' && keyword !== 'style');
      return isSpelling ? finding.namingLenient() : finding;
    });
  }
}

function readPath(parameter: TextParameter, values: PathValues): unknown {
  return parameter.read(own(values, parameter.name) as string | undefined);
}
