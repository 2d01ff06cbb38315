import type { Lock, LockEntry } from '../../state/lock/lock.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import type { Change, KnownNote } from '../../state/plan-format.js';
import { listSome } from '../../support/text.js';
import { numberOf } from '../../versions/parse-tag.js';
import type { SourceContext } from '../source.js';
import { cachedPublished } from './download-published.js';
import { nameIn, type PublishedRequirement, type Registry } from './registry.js';

/** The same library may come from git or from an address. It is then known by its own name, or by its remote's. */
function isNamed(registry: Registry, wanted: string, [name, { method, remote }]: [string, LockEntry]): boolean {
  const names = method === registry.method ? [nameIn(remote)] : [name, remoteBasename(remote)];
  return names.some((each) => registry.normalName(each) === registry.normalName(wanted));
}

/** The requirements that no package meets, each with the versions that are there in its place. */
export function unmetRequirements(registry: Registry, requirements: PublishedRequirement[], lock: Lock): string[] {
  return requirements.flatMap(({ name, text, allows }) => {
    const versions = [...lock]
      .filter((item) => isNamed(registry, name, item))
      .map(([, { version, tagPattern }]) => (version === undefined ? 'no release' : numberOf(version, tagPattern)));
    if (versions.some(allows)) return [];
    return versions.length > 0 ? `${text} (here: ${versions.join(', ')})` : text;
  });
}

/**
 * Notes on a change, such as unmet requirements. They are read from the cache, where a new release has just been put. A
 * release that a rollback brings back is not fetched for its notes.
 */
export async function notesOnPublished(
  registry: Registry,
  context: SourceContext,
  change: Change,
  after: Lock,
): Promise<KnownNote[]> {
  const { scratchRepo } = context;
  const { from, to } = change;
  const stored = to && to.sha256 !== from?.sha256 && cachedPublished(registry, context, to);
  if (!stored) return [];
  const metadata = await scratchRepo.info(`${stored.commit}:${registry.layoutOf(to.file).metadata}`);
  const requirements = metadata ? registry.requirementsIn((await scratchRepo.read(metadata.id)).toString()) : [];
  const unmet = unmetRequirements(registry, requirements, after);
  const notes = (await registry.notesOn?.(scratchRepo, change, stored.commit)) ?? [];
  if (unmet.length === 0) return notes;
  return [
    ...notes,
    { code: 'requirement-unmet', message: `it requires what no package provides: ${listSome(unmet, 20)}` },
  ];
}
