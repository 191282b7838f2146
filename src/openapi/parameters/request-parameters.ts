import type { HttpRequest } from '../../message/http-request.js';
import { setOwn } from '../../message/records.js';
import { Finding, failureOf, type Side } from '../errors/finding.js';
import { unsupported } from '../errors/unsupported.js';
import { itemsOf, type JsonObject, own } from '../json.js';
import type { OperationParams } from '../operation-address.js';
import type { PathValues } from '../routing/path-template.js';
import { Fields } from './fields.js';
import { readHeader } from './headers.js';
import { FieldParameter, TextParameter } from './parameter.js';
import type { Shapes } from './shape.js';

/** OpenAPI describes these by other means, and ignores parameters of their names. */
const IGNORED_HEADERS = new Set(['accept', 'content-type', 'authorization']);

/** The parameters of one operation. */
export class RequestParameters {
  readonly hasMatrix: boolean;
  readonly #path: readonly TextParameter[];
  readonly #query: readonly FieldParameter[];
  readonly #header: readonly TextParameter[];
  readonly #cookie: readonly FieldParameter[];

  /** Of two parameters with one name and place, the later counts. `keys` are API keys, which no parameter may swallow. */
  constructor(
    lists: readonly unknown[],
    keys: readonly JsonObject[],
    shapes: Shapes,
    private readonly side: Side,
  ) {
    const { references } = shapes.compiler.graph;
    const byIdentity = new Map<string, JsonObject>();
    for (const node of lists.flatMap(itemsOf).map((item) => references.object(item))) {
      if (node.in === 'querystring') throw unsupported(references, node, 'in', 'in: querystring');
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
    this.#path = [...side.address.path.matchAll(/\{([^{}]+)\}/g)].map(([, name = '']) => {
      const node = { ...byIdentity.get(`path ${name}`), required: false };
      return new TextParameter(name, node, 'path', `path parameter "${name}"`, shapes);
    });
    this.#header = nodes
      .filter((node) => node.in === 'header' && !IGNORED_HEADERS.has(String(node.name).toLowerCase()))
      .map((node) => new TextParameter(String(node.name), node, 'header', `header "${node.name}"`, shapes));
    this.#query = fieldsIn('query');
    this.#cookie = fieldsIn('cookie');
    this.hasMatrix = nodes.some((node) => node.style === 'matrix');
  }

  fitsPath(values: PathValues): boolean {
    return this.#path.every((parameter) => !(readPath(parameter, values) instanceof Finding));
  }

  /** @throws ValidationFailed that lists the faults of all parameters. */
  read(request: HttpRequest, values: PathValues): OperationParams {
    const findings: Finding[] = [];
    const query = this.#query.length === 0 ? undefined : Fields.ofQuery(request.uri.query);
    const cookies = this.#cookie.length === 0 ? undefined : Fields.ofCookies(request.getHeaderLine('cookie'));
    const params = {
      path: readAll(this.#path, readPath, values, findings),
      query: readAll(this.#query, readField, query, findings),
      header: readAll(this.#header, readHeader, request, findings),
      cookie: readAll(this.#cookie, readField, cookies, findings),
    };
    if (findings.length > 0) throw failureOf(findings, this.side);
    return params;
  }
}

function readPath(parameter: TextParameter, values: PathValues): unknown {
  return parameter.read(own(values, parameter.name) as string | undefined);
}

function readField(parameter: FieldParameter, fields: Fields | undefined): unknown {
  return parameter.read(fields);
}

function readAll<P extends { readonly name: string }, Source>(
  parameters: readonly P[],
  read: (parameter: P, source: Source) => unknown,
  source: Source,
  findings: Finding[],
): Record<string, unknown> {
  const values = {};
  for (const parameter of parameters) {
    const value = read(parameter, source);
    if (value instanceof Finding) findings.push(value);
    else if (value !== undefined) setOwn(values, parameter.name, value);
  }
  return values;
}
