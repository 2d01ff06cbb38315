import { join } from 'node:path';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { observePackages } from '../../plan/observe/locate-packages.js';
import { isOnDisk } from '../../plan/standing.js';
import { expandTargets } from '../../resolve/expand-targets.js';
import { librariesOf, neighboursIn, providersIn } from '../../state/lock/dependencies.js';
import { type Method, versionLabel } from '../../state/lock/lock.js';
import { isFoundByName } from '../../state/lock/locked-spec.js';
import type { Project } from '../../state/project.js';
import { present } from '../../support/invariants.js';
import { compareText, redact } from '../../support/text.js';
import { effectiveSpec, type ReadOnlyOptions, withReadOnlySession } from '../read-only.js';
import { ecosystemOf } from '../wiring.js';
import { readLatest, type Staleness } from './latest-cache.js';

export interface ListRow {
  name: string;
  /** The package whose folder holds it, for a declared library that shares a repository with another. */
  partOf: string | null;
  /** Null for a package that is declared, and not installed. */
  version: string | null;
  commit: string | null;
  /** `pinned` has a `ref` or an exact version. */
  policy: 'stable' | 'unstable' | 'pinned';
  /** The manifest's `version`, `ref` or `branch`. */
  constraint: string | null;
  method: Method;
  remote: string;
  otherRemotes: string[];
  path: string;
  groups: string[];
  dependency: boolean;
  edited: boolean;
  missing: boolean;
  /** The packages that it needs, and its libraries that are in use. */
  requires: string[];
  provides: string[];
  /** From the last `outdated`. */
  latest: { stable: string | null; unstable: string | null; upgradable: boolean; stale: boolean } | null;
}

/** The names under which a folder is listed. If the library that it is named after was removed, they are the libraries that remain. */
function namesOfFolder({ manifest, lock }: Project, folder: string): string[] {
  const entry = present(lock.get(folder), 'a locked package');
  const libraries = librariesOf(entry);
  const isNamedAfterLibrary = isFoundByName(entry) || libraries.some((library) => manifest.packages.has(library));
  const hasGone = isNamedAfterLibrary && !manifest.packages.has(folder) && !libraries.includes(folder);
  return hasGone && libraries.length > 0 ? libraries : [folder];
}

/** Every package, from the manifest, the lock and the cache. It never asks a remote. */
export function list(
  options: ReadOnlyOptions & Staleness & { targets?: string[] },
): Promise<{ directory: string; loader: string | null; packages: ListRow[] }> {
  return withReadOnlySession(options, async (session) => {
    const { project } = session;
    const { manifest, lock } = project;
    const targets = expandTargets(options.targets, project);
    const { installed } = await observePackages(session);
    const providers = providersIn(lock);
    const needs = neighboursIn(lock);
    const isDeclared = (name: string) => manifest.packages.has(name);
    const shownAs = (folder: string) => namesOfFolder(project, folder);
    const names = [...new Set([...[...lock.keys()].flatMap(shownAs), ...manifest.packages.keys()])];
    const packages = names
      .filter((name) => !targets || targets.has(name) || options.targets?.includes(name))
      .sort(compareText)
      .map((name): ListRow => {
        const holder = providers.get(name) ?? name;
        const spec = effectiveSpec(project, holder);
        const entry = lock.get(holder);
        const found = installed.get(holder);
        const latest = entry && readLatest(session, spec, entry, options);
        const pinned =
          (spec.ref !== undefined && !entry?.branch) ||
          spec.constraint?.kind === 'exact' ||
          (session.sources[spec.method].versionIsLabel && !spec.releases);
        const followed = spec.ref ? 'unstable' : spec.update;
        const provides = librariesOf(entry ?? {});
        return {
          name,
          partOf: holder === name ? null : holder,
          version: entry ? versionLabel(entry) : null,
          commit: entry?.commit ?? null,
          policy: pinned ? 'pinned' : followed,
          constraint: spec.ref ?? spec.constraint?.text ?? spec.branch ?? null,
          method: entry?.method ?? spec.method,
          remote: entry?.remote ?? redact(spec.remote),
          otherRemotes: spec.otherRemotes.map(redact),
          path: entry?.path ?? spec.path,
          groups: [...new Set([name, ...provides].flatMap((each) => manifest.packages.get(each)?.groups ?? []))],
          dependency: entry?.dependency ?? (!isDeclared(name) && provides.some(isDeclared)),
          edited: hasLocalEdits(found),
          missing: found !== undefined && !isOnDisk(found.standing),
          requires: [...new Set(needs(holder).flatMap(shownAs))],
          provides,
          latest: latest
            ? {
                stable: latest.stable?.version ?? null,
                unstable: latest.unstable?.version ?? null,
                upgradable: latest.exact && latest.wanted !== null,
                stale: latest.stale,
              }
            : null,
        };
      });
    const { loader } = await ecosystemOf(manifest);
    return {
      directory: project.dir,
      loader: loader ? join(project.dir, manifest.directory, loader.fileName) : null,
      packages,
    };
  });
}
