import { type Check, type Fault, fail } from './fault.js';
import { once } from './once.js';

/** `anyOf` or `oneOf`. A refusal also gives the fault of the branch that came closest, not those of every branch. */
export function union(keyword: 'anyOf' | 'oneOf', branches: readonly Check[]): Check {
  const wanted = `must match ${keyword === 'oneOf' ? 'exactly' : 'at least'} one of ${branches.length} schemas`;
  const none = fail(keyword, `${wanted}, but matches none`);
  const several = fail(keyword, `${wanted}, but matches more than one`);

  return once((data) => {
    let matched = false;
    let closest: Fault | undefined;
    for (const branch of branches) {
      const fault = branch(data, false)?.at(-1);
      if (fault === undefined) {
        if (keyword === 'anyOf') return undefined;
        if (matched) return several;
        matched = true;
      } else if (!matched && progressOf(fault) > (closest ? progressOf(closest) : 0)) {
        closest = fault;
      }
    }
    return matched ? undefined : closest ? [...none, closest] : none;
  });
}

/** How far a branch got. The wrong type, or the wrong value for a tag, suggests that another branch was meant. */
function progressOf({ pointer, keyword }: Fault): number {
  const isTag = keyword === 'const' || keyword === 'enum';
  if (pointer === '') return keyword === 'type' || keyword === 'const' ? 0 : 2;
  if (pointer.includes('/', 1)) return 5;
  return isTag ? 1 : keyword === 'required' ? 3 : 4;
}

/** Ajv's own `contains` keeps the errors of every item that does not match. */
export function contains(check: Check, least: number, most: number | undefined): Check {
  const count = most === undefined ? `at least ${least}` : `${least} to ${most}`;
  const verdict = fail('contains', `must have ${count} of the items that "contains" describes`);
  return (data) => {
    if (!Array.isArray(data)) return undefined;
    let found = 0;
    for (const item of data) {
      if (most === undefined && found >= least) break;
      if (check(item, false) === undefined) found++;
    }
    return found >= least && found <= (most ?? found) ? undefined : verdict;
  };
}
