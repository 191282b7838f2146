import { type HttpResponse, isEmptyStatus } from '../message/http-response.js';
import { noop } from '../message/records.js';
import { Content } from './bodies/content.js';
import { failureOf, type Side } from './errors/finding.js';
import { NoResponseCode } from './errors/validation-failed.js';
import { entriesOf } from './json.js';
import { type Eventually, remember } from './lazy.js';
import type { OperationAddress } from './operation-address.js';
import { checkResponseHeaders, headersOf } from './parameters/headers.js';
import type { TextParameter } from './parameters/parameter.js';
import type { Shapes } from './parameters/shape.js';

interface Documented {
  readonly headers: readonly TextParameter[];
  readonly content: Content | undefined;
}

/** What one operation promises of its responses. */
export class ResponseRules {
  readonly #side: Side;
  /** By status, range such as `4XX`, or `DEFAULT`. */
  readonly #nodes: ReadonlyMap<string, unknown>;
  readonly #prepared = new Map<string, Documented>();

  constructor(
    address: OperationAddress,
    responses: unknown,
    private readonly shapes: Shapes,
  ) {
    const entries = entriesOf(shapes.compiler.graph.references.object(responses));
    this.#side = { address, role: 'response' };
    this.#nodes = new Map(
      entries.filter(([key]) => !key.startsWith('x-')).map(([key, node]) => [key.toUpperCase(), node]),
    );
  }

  prepareAll(): void {
    for (const key of this.#nodes.keys()) this.#prepare(key);
  }

  /** Whether this very status is documented, rather than through a range or `default`. */
  names(status: number): boolean {
    return this.#nodes.has(String(status));
  }

  /** `isHead` says that the response has no body, whatever its headers describe. */
  validate(response: HttpResponse, isHead: boolean): Eventually<void> {
    // OpenAPI 3.1 lets an operation leave its responses out, and so promise nothing.
    if (this.#nodes.size === 0) return;
    const { headers, content } = this.#prepare(this.#keyFor(response.status));
    const findings = checkResponseHeaders(headers, response);
    if (findings.length > 0) throw failureOf(findings, this.#side);
    const isExcerpt = response.status === 206 && /^bytes /i.test(response.getHeaderLine('content-range'));
    return isHead || isExcerpt || isEmptyStatus(response.status) ? undefined : content?.read(response, undefined, noop);
  }

  #keyFor(status: number): string {
    const exact = String(status);
    if (this.#nodes.has(exact)) return exact;
    const key = [`${exact[0]}XX`, 'DEFAULT'].find((wider) => this.#nodes.has(wider));
    if (key !== undefined) return key;
    const { address } = this.#side;
    const message = `The status ${status} is not among those of ${address}: ${[...this.#nodes.keys()].join(', ')}`;
    throw new NoResponseCode([{ in: 'status', pointer: '', keyword: 'responses', message }], {
      address,
      reason: 'missing',
    });
  }

  #prepare(key: string): Documented {
    return remember(this.#prepared, key, () => {
      const { shapes } = this;
      const { references } = shapes.compiler.graph;
      const node = references.object(this.#nodes.get(key));
      const content = references.object(node.content);
      return {
        headers: headersOf(node.headers, (name) => `response header "${name}"`, shapes),
        content: Object.keys(content).length > 0 ? new Content(content, true, shapes, this.#side) : undefined,
      };
    });
  }
}
