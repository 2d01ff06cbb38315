import { type Lock, type LockEntry, requirementsOf } from './lock.js';

export function librariesOf(entry: Pick<LockEntry, 'provides'>): string[] {
  return Object.keys(entry.provides ?? {});
}

/** Maps each package's name, and the name of each library that it provides, to that package. */
export function providersIn(lock: Lock): Map<string, string> {
  const own = [...lock.keys()].map((name): [string, string] => [name, name]);
  return new Map([
    ...[...lock].flatMap(([name, entry]) => librariesOf(entry).map((library): [string, string] => [library, name])),
    ...own,
  ]);
}

/** One requirement of one package. */
export interface Edge {
  dependent: string;
  /** The name as it is required, and the package that provides it. Built-in libraries have none. */
  library: string;
  provider: string | undefined;
  minimum: string;
}

export function edgesOf(lock: Lock): Edge[] {
  const providers = providersIn(lock);
  return [...lock].flatMap(([dependent, entry]) =>
    requirementsOf(entry).map(([library, minimum]) => ({
      dependent,
      library,
      minimum,
      provider: providers.get(library),
    })),
  );
}

/** For each package, the packages that it needs, or with `reverse` those that need it. */
export function neighboursIn(lock: Lock, reverse = false): (name: string) => string[] {
  const found = new Map<string, string[]>();
  for (const { dependent, provider } of edgesOf(lock)) {
    if (provider === undefined) continue;
    const from = reverse ? provider : dependent;
    const to = reverse ? dependent : provider;
    found.set(from, [...(found.get(from) ?? []), to]);
  }
  return (name) => found.get(name) ?? [];
}
