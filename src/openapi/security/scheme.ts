import { isToken } from '../../message/header-fields.js';
import type { HttpRequest } from '../../message/http-request.js';
import type { ValidationProblem } from '../errors/validation-failed.js';
import { type JsonObject, pointerStep } from '../json.js';
import { Fields } from '../parameters/fields.js';

const KEY_PLACES = { header: 'header', query: 'query parameter', cookie: 'cookie' };

/** Why a security scheme is unusable, if it is. */
export function problemOfScheme(node: JsonObject): string | undefined {
  switch (node.type) {
    case 'apiKey':
      return typeof node.name === 'string' && Object.hasOwn(KEY_PLACES, String(node.in))
        ? undefined
        : 'an apiKey scheme needs a "name", and an "in" of header, query or cookie';
    case 'http':
      return typeof node.scheme === 'string' && isToken(node.scheme)
        ? undefined
        : 'an http scheme needs a "scheme" such as bearer';
    case 'oauth2':
    case 'openIdConnect':
    case 'mutualTLS':
      return undefined;
    default:
      return 'a security scheme needs a "type" of apiKey, http, oauth2, openIdConnect or mutualTLS';
  }
}

/** Where a request carries one scheme's credential, and what it has to look like. */
export class Scheme {
  /** The value of `WWW-Authenticate`, for the schemes that HTTP itself knows. */
  readonly challenge: string | undefined;
  readonly #type: unknown;
  readonly #place: keyof typeof KEY_PLACES;
  readonly #field: string;
  /** What comes first in `Authorization`, as it is usually spelt. */
  readonly #prefix: string | undefined;

  constructor(
    readonly name: string,
    readonly node: JsonObject,
  ) {
    const isKey = node.type === 'apiKey';
    const prefix = node.type === 'http' ? String(node.scheme) : 'bearer';
    this.#type = node.type;
    this.#place = isKey ? (node.in as keyof typeof KEY_PLACES) : 'header';
    this.#field = isKey ? String(node.name) : 'Authorization';
    this.#prefix =
      isKey || node.type === 'mutualTLS' ? undefined : prefix.charAt(0).toUpperCase() + prefix.slice(1).toLowerCase();
    this.challenge = this.#prefix === 'Basic' ? 'Basic realm="API", charset="UTF-8"' : this.#prefix;
  }

  /** The credential, or what is wrong with it. A client certificate is the TLS layer's to check, and gives `''`. */
  credentialOf(request: HttpRequest): string | ValidationProblem {
    if (this.#type === 'mutualTLS') return '';
    const [text = '', second] = this.#valuesOf(request);
    if (text === '') return this.#problem('required', 'is required but missing');
    if (second !== undefined) return this.#problem('security', 'must be given only once');
    if (this.#prefix === undefined) return text;

    const [, prefix = '', credential = ''] = /^(\S+) +(\S.*)$/.exec(text) ?? [];
    if (prefix.toLowerCase() === this.#prefix.toLowerCase() && isWellFormed(this.#prefix, credential))
      return credential;
    const form =
      this.#prefix === 'Basic' ? 'base64 of user:password' : this.#prefix === 'Bearer' ? 'token' : 'credentials';
    return this.#problem('security', `must have the form "${this.#prefix} <${form}>"`);
  }

  refusal(): ValidationProblem {
    if (this.#type !== 'mutualTLS') return this.#problem('security', 'holds a credential that was not accepted');
    return {
      in: 'header',
      pointer: '',
      keyword: 'security',
      message: `The security scheme "${this.name}" refused the client`,
    };
  }

  #valuesOf(request: HttpRequest): string[] {
    if (this.#place === 'header') return request.getHeader(this.#field).map((value) => value.trim());
    const isQuery = this.#place === 'query';
    const { values, decode } = isQuery
      ? Fields.ofQuery(request.uri.query)
      : Fields.ofCookies(request.getHeaderLine('cookie'));
    return (values.get(this.#field) ?? []).slice(0, isQuery ? 2 : 1).map((value) => decode(value));
  }

  #problem(keyword: string, rule: string): ValidationProblem {
    const message = `The ${KEY_PLACES[this.#place]} "${this.#field}" of the security scheme "${this.name}" ${rule}`;
    return { in: this.#place, pointer: pointerStep(this.#field), keyword, message };
  }
}

/** Tokens in use hold more than RFC 6750 allows, such as the `|` of Laravel's, so only spaces are refused. */
function isWellFormed(prefix: string, credential: string): boolean {
  if (prefix === 'Basic')
    return /^[A-Za-z\d+/]+={0,2}$/.test(credential) && Buffer.from(credential, 'base64').includes(':');
  return prefix !== 'Bearer' || !/\s/.test(credential);
}
