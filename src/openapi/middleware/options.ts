import { kindOf } from '../../message/records.js';
import type { ServerRequest } from '../../message/server-request.js';
import type { Contract } from '../contract.js';
import type { ValidationFailed } from '../errors/validation-failed.js';
import type { SecurityCheck, SecurityChecks } from '../security/security.js';

export interface ValidationMiddlewareOptions {
  /**
   * Hears every failure, of a request or of a response. If it returns an `HttpResponse`, that is sent in place of the
   * default. Default: the failures of responses go to standard error.
   */
  onError?: (error: ValidationFailed, request: ServerRequest) => unknown;
  /** Whether a response that breaks the document becomes a 500. Default: true. */
  validateResponses?: boolean;
  /** Whether a path that the document does not have gets a 404, or goes on unchecked. Default: `'reject'`. */
  unknownPaths?: 'reject' | 'pass';
  /** Checks by the name of a security scheme. Of a scheme without one, only presence and form are checked. */
  security?: Readonly<Record<string, SecurityCheck>>;
}

export interface Settings {
  readonly onError: ValidationMiddlewareOptions['onError'];
  readonly validateResponses: boolean;
  readonly passesUnknownPaths: boolean;
  readonly checks: SecurityChecks | undefined;
}

/** A misspelt option or scheme would leave a check out without a sign, so each is refused. */
export function settle(options: ValidationMiddlewareOptions, contract: Contract): Settings {
  const { onError, validateResponses = true, unknownPaths = 'reject', security = {}, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) {
    throw new TypeError(
      `There is no option "${unknown}"; there are onError, validateResponses, unknownPaths and security`,
    );
  }
  if (onError !== undefined && typeof onError !== 'function') {
    throw new TypeError(`onError must be a function, not ${kindOf(onError)}`);
  }
  if (typeof validateResponses !== 'boolean') {
    throw new TypeError(`validateResponses must be true or false, not ${kindOf(validateResponses)}`);
  }
  if (unknownPaths !== 'reject' && unknownPaths !== 'pass') {
    throw new TypeError(`unknownPaths must be 'reject' or 'pass', not ${JSON.stringify(unknownPaths)}`);
  }
  if (typeof security !== 'object' || security === null) {
    throw new TypeError(`security must be an object of checks by scheme name, not ${kindOf(security)}`);
  }
  const checks = new Map(Object.entries(security));
  for (const [name, check] of checks) {
    if (!contract.hasSecurityScheme(name))
      throw new TypeError(`The document has no security scheme "${name}" to check`);
    if (typeof check !== 'function')
      throw new TypeError(`The check for "${name}" must be a function, not ${kindOf(check)}`);
  }
  return {
    onError,
    validateResponses,
    passesUnknownPaths: unknownPaths === 'pass',
    checks: checks.size > 0 ? checks : undefined,
  };
}
