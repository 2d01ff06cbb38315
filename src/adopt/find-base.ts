import { distancesFrom } from '../git/plumbing/diff-trees.js';
import { EMPTY_TREE } from '../git/plumbing/trees.js';
import type { SourceContext } from '../sources/source.js';
import type { LockEntry } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { versionOf } from '../versions/parse-tag.js';
import { compareVersions } from '../versions/version.js';
import type { BaseChoice, BaseEvidence } from './choose-base.js';
import { chooseBase } from './choose-base.js';
import type { VersionMatch } from './match/search-timeline.js';
import { searchUpstream } from './match/search-upstream.js';

/** A copy whose files are laid out as its spec says, with the lock entries that claim to describe it. */
export interface Claims extends Pick<BaseEvidence<LockEntry>, 'stated' | 'unconfirmed'> {
  spec: PackageSpec;
  tree: string;
  /** For a shared package, all that is in its folder. Another version may own other files. */
  folder?: string;
  /** Entries whose pristine trees are available. */
  recorded: LockEntry[];
}

async function distancesOf({ scratchRepo, pristine }: SourceContext, name: string, tree: string, entries: LockEntry[]) {
  const bases = await Promise.all(entries.map((entry) => pristine.find(name, entry, { reach: 'repository' })));
  return distancesFrom(
    scratchRepo.repo,
    tree,
    bases.map((base) => base.tree ?? EMPTY_TREE),
  );
}

function isLaterRelease(entry: LockEntry | undefined, than: LockEntry): boolean {
  const one = versionOf(entry?.version, entry?.tagPattern);
  const other = versionOf(than.version, than.tagPattern);
  return one !== undefined && other !== undefined && compareVersions(one, other) > 0;
}

/** Gathers the evidence for `chooseBase`. Upstream's history is searched only where the copy equals no claim. */
export async function findBase(
  context: SourceContext,
  { spec, tree, folder = tree, ...claims }: Claims,
): Promise<BaseChoice<LockEntry> & { match?: VersionMatch }> {
  const { stated, unconfirmed } = claims;
  const named = stated?.tree === tree ? [stated] : claims.recorded;
  const distances = named.length > 1 ? await distancesOf(context, spec.name, tree, named) : [];
  const recorded = named.map((base, index) => ({ base, distance: distances[index] ?? Number(base.tree !== tree) }));
  const known = chooseBase({ stated, recorded, unconfirmed });
  if (known?.reason === 'certain') return known;

  const isLabelled = context.sources[spec.method].versionIsLabel && !spec.releases;
  const everyVersion = isLabelled ? spec : { ...spec, constraint: undefined };
  const keep = known?.base.commit && known.reason !== 'unconfirmed' ? [known.base.commit] : [];
  const search = await orFailure(
    searchUpstream(context, { spec: everyVersion, tree: folder, layout: 'declared', keep }),
  );
  if (search instanceof EspalierError) return known ?? Promise.reject(search);
  const exact = await search.exactEntry(spec);
  const likeliest = search.best && (await orFailure(search.timeline.entryAt(spec, search.best.commit)));
  if (likeliest instanceof EspalierError) return known ?? Promise.reject(likeliest);
  // If the locked release is gone, a later one is only the nearest that is left. Its changes would pass for edits.
  const isTooNew = known?.reason === 'unconfirmed' && isLaterRelease(likeliest, known.base);
  const searched = { exact, likeliest: isTooNew ? undefined : likeliest };
  const choice = chooseBase({ stated, recorded, unconfirmed, searched });
  if (!choice) throw new EspalierError('no-match', 'nothing in its remote resembles the folder');
  if (choice.reason === 'certain') return choice;
  return { ...choice, match: choice.reason === 'likeliest' ? search.best : search.at(choice.base.commit ?? 'none') };
}
