import { reachable, remember } from '../../support/collections.js';
import { compareText } from '../../support/text.js';

/**
 * Sorts `names` so that each comes after all that it reaches through `before`, directly or through
 * packages that are not being sorted. Ties, and the members of a cycle, go by name.
 */
export function orderByDependency(names: Iterable<string>, before: (name: string) => string[]): string[] {
  const left = new Set([...names].sort(compareText));
  const closures = new Map<string, Set<string>>();
  const closure = (name: string) => remember(closures, name, () => reachable(before(name), before));
  const blockers = new Map(
    [...left].map((name) => [name, [...closure(name)].filter((other) => left.has(other) && !closure(other).has(name))]),
  );
  const ordered: string[] = [];
  while (left.size > 0) {
    for (const name of left) {
      if (blockers.get(name)?.some((other) => left.has(other))) continue;
      ordered.push(name);
      left.delete(name);
      break;
    }
  }
  return ordered;
}
