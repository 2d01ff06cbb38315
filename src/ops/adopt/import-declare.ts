import type { Adopted, ImportFindings } from '../../adopt/found.js';
import { canonicalEntry, type Lock, type LockEntry } from '../../state/lock/lock.js';
import { withEditedManifest } from '../../state/project.js';
import type { Session } from '../session.js';
import type { ImportedManifest } from './import-manifest.js';
import { withLibraries } from './with-libraries.js';

/**
 * Only the lock describes a dependency. One that was found by name keeps to its branch only if the entry names that
 * branch.
 */
function asDependencyEntry(entry: LockEntry, tool: string): LockEntry {
  const tracking = entry.foundIn && entry.tracking === 'default-branch' ? 'branch' : entry.tracking;
  return canonicalEntry({ ...entry, tracking, dependency: true, foundIn: entry.foundIn ?? tool });
}

/**
 * Writes the manifest and the lock for adopted packages. A dependency stays out of the manifest if the ecosystem would
 * bring it in by itself.
 */
export async function declare(
  session: Session,
  writer: ImportedManifest,
  adopted: Adopted[],
  { groups = new Map(), stillSupplies }: ImportFindings,
): Promise<{ manifest: Buffer; lock: Lock }> {
  const { project, warn } = session;
  const names = new Set(adopted.map(({ name }) => name));
  const kept = new Map(
    [...groups].map(([group, members]): [string, string[]] => {
      const absent = members.filter((member: string) => !names.has(member));
      if (absent.length > 0)
        warn({ code: 'not-imported', message: `the group ${group} lists ${absent.join(', ')}, which is not imported` });
      return [names.has(group) ? `${group}-group` : group, members.filter((member: string) => names.has(member))];
    }),
  );
  const grouped = new Set([...kept.values()].flat());
  const lockOnly = new Set(
    adopted.filter(({ name, dependency }) => dependency && !grouped.has(name)).map(({ name }) => name),
  );
  const trees = new Map(adopted.map(({ name, result }) => [name, result]));
  let ignore: { setting: string[]; names: string[] } | undefined;
  // Each round mends one thing: it states a requirement, declares a dependency that nothing requires, or ignores a
  // missing library.
  for (;;) {
    const stated = (found: Adopted) =>
      Object.entries(found.requires ?? {}).filter(
        ([other]) => lockOnly.has(other) && found.settings.requires !== undefined,
      );
    const declared = adopted
      .filter(({ name }) => !lockOnly.has(name))
      .map((found) => ({
        ...found,
        settings: {
          ...found.settings,
          requires: stated(found).length > 0 ? Object.fromEntries(stated(found)) : undefined,
        },
      }));
    const manifest = writer.write(declared, { groups: kept, ignore });
    const entries = adopted.map(
      ({ name, entry, tool }) => [name, lockOnly.has(name) ? asDependencyEntry(entry, tool) : entry] as const,
    );
    const described = await withLibraries(session, {
      manifest: withEditedManifest(project, manifest).manifest,
      lock: new Map([...project.lock, ...entries]),
      trees,
    });
    const orphans = [...lockOnly].filter((name) => !described.lock.has(name) || !described.lock.get(name)?.provides);
    const requirers = adopted.filter(
      (found) =>
        !lockOnly.has(found.name) &&
        found.settings.requires === undefined &&
        orphans.some((name) => Object.hasOwn(found.requires ?? {}, name)),
    );
    const missing = described.missing?.names.filter((name) => stillSupplies?.has(name) ?? true) ?? [];
    if (requirers.length > 0) for (const found of requirers) found.settings.requires = {};
    else if (orphans.length > 0) for (const name of orphans) lockOnly.delete(name);
    else if (described.missing && missing.length > 0) {
      const { setting } = described.missing;
      ignore = { setting, names: [...(ignore?.names ?? []), ...missing] };
      warn({
        code: 'requirement-ignored',
        message: `${missing.join(', ')}: required, but not among the packages, and so listed under "${setting.join('.')}"; take them out of that list to have them vendored`,
      });
    } else return { manifest, lock: described.lock };
  }
}
