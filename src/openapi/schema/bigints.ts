import { boundRule, type Check, fail, typeFault } from './fault.js';
import type { TypeName } from './keywords.js';

/** `type` and the numeric bounds, for data that holds a bigint. Rounding it for Ajv would blur what it is kept for. */
export function bigintAwareChecks(types: TypeName[] | undefined, bounds: Record<string, number>): Check[] {
  const checks = Object.entries(bounds).map(([keyword, limit]) => boundCheck(keyword, limit));
  if (types === undefined) return checks;
  const verdict = [typeFault('', types)];
  return [(data) => (types.some((type) => hasType(data, type)) ? undefined : verdict), ...checks];
}

export function holdsBigint(value: unknown): boolean {
  return typeof value === 'object' && value !== null
    ? Object.values(value).some(holdsBigint)
    : typeof value === 'bigint';
}

function boundCheck(keyword: string, limit: number): Check {
  const verdict = fail(keyword, boundRule(keyword, limit));
  const isLower = /minimum/i.test(keyword);
  const isExclusive = keyword.startsWith('exclusive');
  return (data) => {
    if (typeof data !== 'number' && typeof data !== 'bigint') return undefined;
    const [low, high] = isLower ? [limit, data] : [data, limit];
    return (isExclusive ? low < high : low <= high) ? undefined : verdict;
  };
}

function hasType(data: unknown, type: TypeName): boolean {
  if (typeof data === 'bigint' || Number.isInteger(data)) return type === 'integer' || type === 'number';
  return type === (data === null ? 'null' : Array.isArray(data) ? 'array' : typeof data);
}
