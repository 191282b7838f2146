import type { Body } from './body.js';
import { setOwn } from './records.js';
import type { FormPairs } from './url-encoded.js';

const MAX_FORM_DEPTH = 32;

/** The values under one name, before it is known whether they make a list or an object. */
class Branch {
  readonly children = new Map<string, Branch | string>();
  #nextIndex = 0;

  /** Whether the keys are the indexes from 0 on, in any order and without a gap. */
  get isList(): boolean {
    return this.keyFor('') === String(this.children.size);
  }

  keyFor(segment: string): string {
    if (segment !== '') return segment;
    while (this.children.has(String(this.#nextIndex))) this.#nextIndex++;
    return String(this.#nextIndex);
  }
}

/**
 * Builds the value of a form with repeated names and brackets: `a[]=1&b[c]=2` is `{ a: ['1'], b: { c: '2' } }`.
 * Indexes make a list only if they leave no gap, so `a[999999999]=1` allocates nothing.
 */
export function nestForm(body: Pick<Body, 'failure'>, form: FormPairs): Record<string, unknown> {
  const root = new Branch();
  for (const [encodedName, encodedValue] of form.pairs) {
    const segments = splitName(form.decode(encodedName));
    if (segments.length > MAX_FORM_DEPTH + 1) {
      throw body.failure(400, `has a field nested deeper than ${MAX_FORM_DEPTH} levels`);
    }
    insert(root, segments, form.decode(encodedValue));
  }
  return toObject(root);
}

/** `a[b][]` is `['a', 'b', '']`. A name whose brackets do not pair up is taken as it is. */
function splitName(name: string): string[] {
  const open = name.indexOf('[');
  if (open < 1 || !name.endsWith(']')) return [name];
  const segments = name.slice(open + 1, -1).split('][', MAX_FORM_DEPTH + 1);
  return segments.some((segment) => /[[\]]/.test(segment)) ? [name] : [name.slice(0, open), ...segments];
}

function insert(root: Branch, segments: readonly string[], value: string): void {
  let branch = root;
  for (const [depth, segment] of segments.entries()) {
    const key = depth === 0 ? segment : branch.keyFor(segment);
    const existing = branch.children.get(key);
    if (existing === undefined && depth === segments.length - 1) {
      branch.children.set(key, value);
      return;
    }
    const child = existing instanceof Branch ? existing : new Branch();
    // A plain value that turns out to have company becomes the first item, so that neither is lost.
    if (typeof existing === 'string') child.children.set('0', existing);
    branch.children.set(key, child);
    branch = child;
  }
  branch.children.set(branch.keyFor(''), value);
}

function toValue(node: Branch | string): unknown {
  if (typeof node === 'string') return node;
  if (!node.isList) return toObject(node);
  return Array.from({ length: node.children.size }, (_, index) => toValue(node.children.get(String(index)) ?? ''));
}

function toObject(branch: Branch): Record<string, unknown> {
  const object = {};
  for (const [key, child] of branch.children) setOwn(object, key, toValue(child));
  return object;
}
