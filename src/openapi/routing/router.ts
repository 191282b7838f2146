import { remember } from '../lazy.js';
import { Fit, fold, type PathTemplate, type PathValues } from './path-template.js';

interface Route<Target> {
  readonly template: PathTemplate;
  /** By upper-case method. */
  readonly targets: ReadonlyMap<string, Target>;
  /** The best that a path can do here. */
  readonly fit: Fit;
}

/** A template that a path fits. */
export interface Candidate<Target> extends Route<Target> {
  readonly values: PathValues;
}

class Node<Target> {
  readonly literals = new Map<string, Node<Target>>();
  templated: Node<Target> | undefined;
  readonly routes: Route<Target>[] = [];
}

/** A tree of path segments, so that the time to find a path does not depend on how many there are. */
export class Router<Target> {
  readonly #root = new Node<Target>();

  add(template: PathTemplate, targets: ReadonlyMap<string, Target>, fit: Fit): void {
    let node = this.#root;
    for (const key of template.keys) {
      if (key === undefined) node.templated ??= new Node();
      node = key === undefined ? (node.templated as Node<Target>) : remember(node.literals, key, () => new Node());
    }
    node.routes.push({ template, targets, fit });
  }

  /** Every template that some host would route these segments to, the most concrete first. */
  find(path: readonly string[]): Candidate<Target>[] {
    const found: Candidate<Target>[] = [];
    collect(this.#root, path, 0, found);
    return found.length > 1 ? found.sort((a, b) => a.template.compare(b.template) || b.fit - a.fit) : found;
  }
}

function collect<Target>(node: Node<Target>, path: readonly string[], depth: number, found: Candidate<Target>[]): void {
  const segment = path[depth];
  if (segment === undefined) {
    for (const { template, targets, fit: best } of node.routes) {
      const values: PathValues = {};
      const fit = template.match(path, values);
      if (fit !== Fit.None) found.push({ template, targets, values, fit: Math.min(fit, best) as Fit });
    }
    return;
  }
  const literal =
    node.literals.size === 0 ? undefined : (node.literals.get(segment) ?? node.literals.get(fold(segment)));
  if (literal !== undefined) collect(literal, path, depth + 1, found);
  if (node.templated !== undefined) collect(node.templated, path, depth + 1, found);
}
