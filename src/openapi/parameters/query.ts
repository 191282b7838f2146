import { decodeComponent } from '../../message/url-encoded.js';
import { clip, Finding } from '../errors/finding.js';
import { fail } from '../schema/fault.js';
import { Fields, pathOf } from './fields.js';
import { type FieldParameter, readAll } from './parameter.js';
import { NO_BRACKETS } from './styles.js';

/** Reads a request's query into values by name, and adds what is wrong with it to `findings`. */
export interface QueryReader {
  read(query: string, findings: Finding[]): Record<string, unknown>;
  /** Whether a field of this name would be read. */
  claims(key: string): boolean;
}

/** qs and Node's `querystring` drop the pairs after this many without a sign. */
export const HOSTS_PAIR_LIMIT = 1000;

/**
 * The query parameters of one operation. A route may read them from its host's own parser, so a query is refused if
 * that could find anything under a documented name but what was checked.
 */
export class QueryParameters implements QueryReader {
  readonly #paths: readonly (readonly [path: readonly string[], name: string, parameter: FieldParameter])[];
  /** Whether fields that no parameter claims matter even in a query without brackets. */
  readonly #mindsOthers: boolean;

  /** `keys` are the names of API keys. */
  constructor(
    private readonly parameters: readonly FieldParameter[],
    private readonly keys: readonly unknown[],
    private readonly rejectsUnknown: boolean,
  ) {
    this.#paths = parameters.flatMap((each) => each.names.map((name) => [pathOf(name), name, each] as const));
    this.#mindsOthers = rejectsUnknown || this.#paths.some(([, name]) => name.includes('['));
  }

  read(query: string, findings: Finding[]): Record<string, unknown> {
    const before = findings.length;
    const fields = Fields.ofQuery(query);
    const values = readAll(this.parameters, readField, fields, findings);
    if (fields.hasBrackets || this.#mindsOthers) this.#checkOthers(fields, findings);
    if (findings.length > before) return values;

    if (hasBrokenEscape(query)) readAll(this.parameters, readField, Fields.ofQuery(query, decodeOrKeep), findings);
    if (query.length > HOSTS_PAIR_LIMIT) this.#checkLength(query, fields, findings);
    return values;
  }

  claims(key: string): boolean {
    return this.parameters.some((parameter) => parameter.claims(key));
  }

  #checkOthers(fields: Fields, findings: Finding[]): void {
    for (const key of fields.values.keys()) {
      if (this.keys.includes(key) || this.claims(key)) continue;
      const path = pathOf(key);
      const [, name, parameter] = this.#paths.find(([other]) => overlap(path, other)) ?? [];
      if (parameter === undefined) {
        if (this.rejectsUnknown) findings.push(unknownParameter(key));
      } else if (!findings.some(({ subject, faults }) => subject === parameter && faults[0]?.keyword !== 'required')) {
        findings.push(
          new Finding(parameter, fail('style', name?.includes('[') ? `must be written as ${name}` : NO_BRACKETS)),
        );
      }
    }
  }

  #checkLength(query: string, fields: Fields, findings: Finding[]): void {
    const seen = Fields.ofQuery(query.split('&', HOSTS_PAIR_LIMIT).join('&')).values;
    const dropped = [...fields.values.keys()].filter((key) => !seen.has(key));
    for (const parameter of this.parameters.filter((each) => dropped.some((key) => each.claims(key)))) {
      findings.push(new Finding(parameter, fail('style', `must be among the first ${HOSTS_PAIR_LIMIT} of the query`)));
    }
  }
}

export function unknownParameter(name: string): Finding {
  const subject = { in: 'query', name: clip(name), label: `query parameter "${clip(name)}"` } as const;
  return new Finding(subject, fail('additionalProperties', 'is not a known parameter'));
}

export function readField(parameter: FieldParameter, fields: Fields | undefined): unknown {
  return parameter.read(fields);
}

/** Whether one is the other, or a part of it. */
function overlap(a: readonly string[], b: readonly string[]): boolean {
  return a.every((key, index) => index >= b.length || key === b[index]);
}

export function hasBrokenEscape(query: string): boolean {
  if (!query.includes('%')) return false;
  try {
    decodeURIComponent(query);
    return false;
  } catch {
    return true;
  }
}

/** The parsers of Express 4 and Fastify leave all of a value's escapes in it if one is broken. */
export function decodeOrKeep(text: string): string {
  return hasBrokenEscape(text) ? text.replaceAll('+', ' ') : decodeComponent(text);
}
