import { expandTargets } from '../../resolve/expand-targets.js';
import { type Edge, edgesOf, librariesOf, providersIn } from '../../state/lock/dependencies.js';
import { versionLabel } from '../../state/lock/lock.js';
import { groupBy } from '../../support/collections.js';
import { readProjectBeforeApply } from '../change/unfinished-apply.js';
import type { CommonOptions } from '../options.js';
import { refuseGroup } from '../read-only.js';
import { type Frontend, inWorkspace } from '../session.js';
import { ecosystemOf } from '../wiring.js';

export interface Explanation {
  name: string;
  /** The package that provides it, and that package's version. Null if it is not vendored. */
  package: string | null;
  version: string | null;
  declared: boolean;
  groups: string[];
  builtIn: boolean;
  /** For each package that requires it, the shortest way there from a declared package. */
  chains: { package: string; requires: string; minimum: string }[][];
}

/** Why a package or library is here. It reads the manifest and the lock alone. */
export function why(name: string, options: CommonOptions & Frontend): Promise<Explanation> {
  return inWorkspace(options, async (workspace) => {
    const { project } = await readProjectBeforeApply(workspace, options);
    const { manifest, lock } = project;
    const edges = edgesOf(lock);
    const provider = providersIn(lock).get(name);
    const direct = edges.filter((edge) => edge.library === name || edge.provider === name);
    refuseGroup(project, name);
    // This throws for a name that nothing knows.
    if (direct.length === 0) expandTargets([name], project);
    const isDeclared = (each: string) =>
      [each, ...librariesOf(lock.get(each) ?? {})].some((library) => manifest.packages.get(library)?.enabled);

    const outgoing = groupBy(edges, ({ dependent }) => dependent);
    const routes = new Map<string, Edge[]>([...lock.keys()].filter(isDeclared).map((root) => [root, []]));
    // A breadth-first search: the loop also visits the routes that it adds.
    for (const [from, route] of routes) {
      for (const edge of outgoing.get(from) ?? [])
        if (edge.provider && !routes.has(edge.provider)) routes.set(edge.provider, [...route, edge]);
    }
    const chains = direct.map((edge) =>
      [...(routes.get(edge.dependent) ?? []), edge].map(({ dependent, library, minimum }) => ({
        package: dependent,
        requires: library,
        minimum,
      })),
    );
    const entry = provider === undefined ? undefined : lock.get(provider);
    const builtIn = !entry && (await ecosystemOf(manifest)).libraries?.builtInVersion(name) !== undefined;
    const spec = manifest.packages.get(name);
    return {
      name,
      package: provider ?? null,
      version: entry ? versionLabel(entry) : null,
      declared: spec !== undefined,
      groups: spec?.groups ?? [],
      builtIn,
      chains,
    };
  });
}
