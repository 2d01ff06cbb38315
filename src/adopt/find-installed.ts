/*
 * Finds the upstream of a package that was installed by name. Its package manager records a version or a commit, but no
 * address.
 */

import { posix } from 'node:path';
import type { CandidateRemote, LibraryRules } from '../ecosystems/ecosystem.js';
import { isRegular, listFiles } from '../git/plumbing/trees.js';
import { passedOver } from '../resolve/libraries/find-by-name.js';
import { recipesFor } from '../resolve/libraries/find-recipes.js';
import { openReleases } from '../sources/git/releases.js';
import type { LockEntry } from '../state/lock/lock.js';
import { canonicalEntry, versionLabel } from '../state/lock/lock.js';
import { isFoundByName, withRecipe, withUntagged } from '../state/lock/locked-spec.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { groupBy } from '../support/collections.js';
import { EspalierError, isOfCategory, orFailure } from '../support/errors.js';
import { fromRaw } from '../support/paths.js';
import { listSome, shortId } from '../support/text.js';
import { satisfies } from '../versions/constraint.js';
import { entryAtCommit, freshEntry } from './entry-for.js';
import type { Adopted, BaseContext, FoundPackage } from './found.js';

interface InstalledSearch {
  context: BaseContext;
  rules: LibraryRules;
  found: FoundPackage;
}

/** Gives a lock entry, or `undefined` if the spec's remote does not have the version. */
type EntryFinder = (search: InstalledSearch, spec: PackageSpec) => Promise<LockEntry | undefined>;

/**
 * The remotes that the package may come from: the repositories that archives name, then its home page, then the rest.
 */
async function candidatesOf({ context, rules, found }: InstalledSearch): Promise<CandidateRemote[]> {
  const own = (remote: string): CandidateRemote => ({ method: 'git', remote, foundIn: found.tool });
  if (found.settings.remote !== undefined)
    return [{ ...own(String(found.settings.remote)), method: context.specOf(found).method }];
  const all: CandidateRemote[] = [];
  for await (const candidate of rules.candidates(context, found.name)) all.push(candidate);
  const named = all.filter(({ method, guess }) => context.sources[method].isRepository && !guess);
  const homePage = found.byName?.homePage;
  const ordered = [...named, ...(homePage ? [own(homePage)] : []), ...all];
  return ordered.filter(({ remote }, index) => ordered.findIndex((other) => other.remote === remote) === index);
}

/**
 * Locks the recorded commit. With no such commit it locks the release's tag, or else the commit that the archive would
 * have made the release from.
 */
const installedEntry: EntryFinder = async ({ context, rules, found }, spec) => {
  const { name, version, commit: recorded } = found;
  if (version === undefined) return undefined;
  const exact = { kind: 'exact', text: version } as const;
  if (!context.sources[spec.method].isRepository) return freshEntry(context, { ...spec, constraint: exact });
  const releases = await openReleases(context, spec, spec.remote);
  const { upstream } = releases;
  const commit = recorded && (await upstream.history.commitTimes([recorded])).has(recorded) ? recorded : undefined;
  if (spec.update === 'unstable') return commit === undefined ? undefined : entryAtCommit(context, spec, { commit });
  const tag = (await releases.own()).find((release) => satisfies(release, exact, true))?.tag;
  const tagged = tag && releases.commitOf(tag);
  if (tagged && tagged === (commit ?? tagged)) return entryAtCommit(context, spec, { commit: tagged, version: tag });
  const untagged =
    commit ?? (await rules.untaggedReleases.commitOf(context, upstream, { library: name, version }, spec.branch));
  if (!untagged) return undefined;
  const entry = await entryAtCommit(context, spec, { commit: untagged, version });
  return entry.version === version ? { ...entry, untagged: true } : entry;
};

const newestEntry: EntryFinder = ({ context, found }, spec) =>
  freshEntry(context, withUntagged(spec, found.settings.remote === undefined, undefined));

async function tryCandidate(
  search: InstalledSearch,
  candidate: CandidateRemote,
  findEntry: EntryFinder,
): Promise<LockEntry | undefined> {
  const { context, rules, found } = search;
  const { name } = found;
  const { method, remote, foundIn } = candidate;
  const { isRepository } = context.sources[method];
  if (isRepository) context.upstreams.transport.neverPrompt(remote);
  const spec = { ...context.specOf(found), method, remote };
  const isByName = isFoundByName(candidate);
  const recipe = await recipesFor(context, rules, { spec, locked: undefined, isByName, isUpgrade: false })(name);
  const entry = await findEntry(search, withRecipe(spec, recipe, undefined));
  if (!entry) return undefined;
  const contents = await rules.inspect(context.scratchRepo, entry.tree);
  if (isRepository && found.settings.remote === undefined && !contents.holds(name)) return undefined;
  return canonicalEntry({
    ...entry,
    foundIn: isByName ? foundIn : undefined,
    recipes: recipe && { [name]: recipe },
    provides: { [name]: await contents.read(name) },
  });
}

/** The installed copy is not vendored, so a change that was made to it would be lost with it. */
async function warnOfEdits(
  { context: { scratchRepo, warn }, found }: InstalledSearch,
  entry: LockEntry,
): Promise<void> {
  const files = (await listFiles(scratchRepo, entry.tree)).filter(isRegular);
  const named = groupBy(files, ({ path }) => posix.basename(fromRaw(path)));
  const read = (name: string) => Promise.all((named.get(name) ?? []).map(({ id }) => scratchRepo.read(id)));
  const edited = (await found.byName?.findEdits?.(read)) ?? [];
  if (edited.length === 0) return;
  const message = `the code in ${listSome(edited)} is not upstream's; if you have changed it, make that change to the vendored file before you delete this copy`;
  warn({ code: 'edits-not-imported', package: found.name, message, files: edited });
}

function warnOfOtherVersion({ context, found: { name, version, commit } }: InstalledSearch, entry: LockEntry): void {
  const taken = `so ${versionLabel(entry)} is taken`;
  const message = version
    ? `the installed ${version}${commit ? ` (${shortId(commit)})` : ''} cannot be had, ${taken}; any edits of yours to it were not looked for`
    : `it is not installed, ${taken}`;
  context.warn({ code: 'other-version', package: name, message });
}

function adopted({ found }: InstalledSearch, { method, remote }: CandidateRemote, entry: LockEntry): Adopted {
  const settings = {
    ...found.settings,
    method,
    remote: entry.foundIn ? undefined : remote,
    update: entry.commit ? found.settings.update : undefined,
  };
  return { ...found, settings, entry, result: entry.tree };
}

/** Locks a package as it is installed, or where that cannot be had, as a new install would. */
export async function findInstalled(context: BaseContext, rules: LibraryRules, found: FoundPackage): Promise<Adopted> {
  const search = { context, rules, found };
  const candidates = await candidatesOf(search);
  const failures = new Map<CandidateRemote, EspalierError>();
  for (const findEntry of [installedEntry, newestEntry])
    for (const candidate of candidates) {
      const entry = await orFailure(tryCandidate(search, candidate, findEntry));
      if (entry instanceof EspalierError && !candidate.guess) failures.set(candidate, entry);
      if (!entry || entry instanceof EspalierError) continue;
      for (const [failed, error] of failures)
        if (isOfCategory(error, 'unreachable')) context.warn(passedOver(found.name, failed, error));
      if (findEntry === installedEntry) await warnOfEdits(search, entry);
      else warnOfOtherVersion(search, entry);
      return adopted(search, candidate, entry);
    }
  const [first] = failures.values();
  throw first ?? new EspalierError('unknown-package', 'no archive lists it, and it names no repository that holds it');
}
