import type { Check } from './fault.js';
import { NUMBER_FORMATS, stringFormat } from './formats.js';
import type { FormatsContainer } from './formats-container.js';

/** The checks of a `format`: none if it is unknown. */
export function formatCheck(name: string, custom: FormatsContainer): Check[] {
  const verdict = [{ pointer: '', keyword: 'format', rule: `must have the format ${name}`, format: name }];
  const checks: Check[] = [];

  const forText = custom.find<string>('string', name) ?? stringFormat(name);
  if (forText) checks.push((data) => (typeof data !== 'string' || forText(data) ? undefined : verdict));

  const forNumbers = custom.find<number>('number', name);
  const forIntegers = custom.find<number>('integer', name) ?? forNumbers;
  const builtIn = NUMBER_FORMATS.get(name);
  if (forIntegers ?? builtIn) {
    checks.push((data) => {
      if (typeof data !== 'number' && typeof data !== 'bigint') return undefined;
      const own = Number.isInteger(Number(data)) ? forIntegers : forNumbers;
      return (own?.(Number(data)) ?? builtIn?.(data) ?? true) ? undefined : verdict;
    });
  }
  return checks;
}
