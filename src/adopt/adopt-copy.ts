import { posix } from 'node:path';
import { isAncestor } from '../git/host/host-history.js';
import { diffTrees } from '../git/plumbing/diff-trees.js';
import { partOfTree } from '../git/plumbing/placed.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { entryAt, listFiles, MODE, rootTreeOf } from '../git/plumbing/trees.js';
import { chooseCommit } from '../sources/git/choose-commit.js';
import type { SourceContext } from '../sources/source.js';
import { samePlaces } from '../state/filter.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { isLicenceText } from '../support/legal-files.js';
import { fromRaw, toRaw } from '../support/paths.js';
import { listSome, redact } from '../support/text.js';
import { type Constraint, parseConstraint } from '../versions/constraint.js';
import { numberOf, parseTag } from '../versions/parse-tag.js';
import { compareVersions, isPrerelease } from '../versions/version.js';
import { chooseBase } from './choose-base.js';
import { releasesOf, sideBranchOf } from './entry-for.js';
import type { Adopted, BaseContext, FoundPackage, Settings } from './found.js';
import type { TimelineSearch, VersionMatch } from './match/search-timeline.js';
import { searchUpstream, warnOfReverts } from './match/search-upstream.js';
import { shapeOfMatch } from './match/shape-of-match.js';

/** A copy that someone made by hand. */
export interface HandMadeCopy {
  /** The package as far as it is known: its name, its remote and its folder. */
  found: FoundPackage;
  /** The committed files that may be part of it. */
  tree: string;
  /** The version that the user says it is. */
  version?: string;
  /** Whether it shares its folder with other files. If that is not known, the proportion of matching files decides. */
  shared?: boolean;
  /** Its folder is one such as `src`, where any other file is the project's own. */
  isProjectFolder?: boolean;
}

export interface AdoptedCopy extends Adopted {
  match: VersionMatch;
  /** The manifest already gave a filter, so the files were paired with upstream's by name. */
  isPairedByName: boolean;
}

/** The commit of a version, a tag or a revision that the user names. */
export async function statedCommit(
  context: SourceContext,
  spec: PackageSpec,
  version: string,
): Promise<string | undefined> {
  if (!context.sources[spec.method].isRepository) return undefined;
  const quiet = { ...context, warn: () => {} };
  const plain = { ...spec, constraint: undefined, ref: undefined, branch: undefined, update: 'stable' as const };
  const asVersion = await orFailure(
    chooseCommit(quiet, { spec: { ...plain, constraint: { kind: 'exact', text: version } } }),
  );
  if (!(asVersion instanceof EspalierError)) return asVersion.commit;
  const asRevision = await orFailure(chooseCommit(quiet, { spec: { ...plain, ref: version } }));
  if (!(asRevision instanceof EspalierError)) return asRevision.commit;
  throw parseTag(version) ? asVersion : asRevision;
}

/**
 * Limits the search of downloads to the version that the user names. A range in the manifest is for upgrades, and says
 * nothing of the copy.
 */
function statedConstraint(
  { sources }: SourceContext,
  spec: PackageSpec,
  version: string | undefined,
): Constraint | undefined {
  if (version === undefined) return undefined;
  const isLabel = sources[spec.method].versionIsLabel && !spec.releases;
  return (isLabel ? undefined : parseConstraint(version)) ?? { kind: 'exact', text: version };
}

/** What the manifest must say so that upgrades go on from this commit: in its series of tags, or along the branch. */
async function policyFor(
  context: SourceContext,
  spec: PackageSpec,
  commit: string,
  tag: string | undefined,
): Promise<Settings> {
  const releases = await releasesOf(context, spec);
  const newest = (await releases.newest(({ version }) => !isPrerelease(version))).release;
  const own = releases.all.find((release) => release.tag === tag);
  if (spec.constraint || spec.ref || spec.branch || spec.tagPattern) return {};
  if (!own) {
    if (newest && (await isAncestor(context.scratchRepo.repo, commit, releases.commitOf(newest.tag)))) return {};
    const branch = await sideBranchOf(releases, commit);
    return branch ? { branch } : { update: newest && 'unstable' };
  }
  if (!newest) return {};
  // Some projects tag each release twice, as its sources and as what is generated from them.
  const isTaggedTwice = releases.all.some(
    ({ prefix, version, tag: other }) =>
      prefix === own.prefix &&
      compareVersions(version, newest.version) === 0 &&
      releases.commitOf(other) !== releases.commitOf(newest.tag),
  );
  const isOwnSeries =
    (await releases.own()).some((release) => releases.commitOf(release.tag) === commit) &&
    !(own.prefix !== newest.prefix && isTaggedTwice);
  return {
    'tag-pattern': isOwnSeries ? undefined : `${own.tag.slice(0, own.prefix.length)}{version}`,
    prerelease: isPrerelease(own.version) || undefined,
  };
}

/** A match of licence files alone proves nothing, since many projects have the same licence. */
function sharesOnlyLicences({ pairings }: VersionMatch): boolean {
  const others = pairings.filter(({ path }) => !isLicenceText(path));
  return others.length > 0 && others.every(({ source }) => source === undefined);
}

function noMatch({ name }: FoundPackage, remote: string, version: string | undefined): EspalierError {
  const where = version ? `version ${version} of ${redact(remote)}` : `any version of ${redact(remote)}`;
  return new EspalierError('no-match', `no file of ${name} resembles one in ${where}`, [
    'Check the path and the remote.',
  ]);
}

/** Warns of files that resemble upstream's but were not paired, since no upgrade will change them. */
async function warnOfLookalikes(
  context: SourceContext,
  name: string,
  match: VersionMatch,
  lookalikes: TimelineSearch['lookalikes'],
) {
  const { scratchRepo, warn } = context;
  const root = await rootTreeOf(scratchRepo, match.commit);
  const pairs: string[] = [];
  for (const { path } of match.pairings.filter(({ source }) => source === undefined)) {
    const lookalike = lookalikes.get(path);
    if (!lookalike || isLicenceText(path)) continue;
    // A file of the same name that only another version has needs no warning: the upgrade that brings it meets the
    // copy's file.
    if (posix.basename(lookalike) !== posix.basename(path) || (await entryAt(scratchRepo, root, lookalike)))
      pairs.push(`${fromRaw(path)} (${fromRaw(lookalike)})`);
  }
  if (pairs.length === 0) return;
  const message = `these files resemble upstream's, but count as yours alone, so upgrades leave them as they are: ${listSome(pairs, 10)}`;
  warn({ code: 'not-adopted', package: name, message });
}

/** Whether a copy has lost all the executable bits and links that its pristine tree has, as one made on Windows does. */
async function hasPlainFiles(scratchRepo: ScratchRepo, pristine: string, copy: string): Promise<boolean> {
  const changes = await diffTrees(scratchRepo.repo, pristine, copy);
  const lost = changes.filter(({ from, to }) => from && to && from.mode !== to.mode);
  const upstream = new Set((await listFiles(scratchRepo, pristine)).map(({ path }) => path));
  const copied = (await listFiles(scratchRepo, copy)).filter(({ path }) => upstream.has(path));
  return lost.length > 0 && copied.every(({ mode }) => mode === MODE.file);
}

/** Finds the version that a copy was made from, and infers its filter or mapping from its contents. */
export async function adoptCopy(
  context: BaseContext,
  copy: HandMadeCopy,
  status?: (text: string) => void,
): Promise<AdoptedCopy> {
  const { scratchRepo } = context;
  const { found: given, tree, version } = copy;
  const spec = context.specOf(given);
  const { isRepository } = context.sources[spec.method];
  const stated = version === undefined ? undefined : await statedCommit(context, spec, version);
  const searched = isRepository ? spec : { ...spec, constraint: statedConstraint(context, spec, version) };
  const isDeclared = !samePlaces(spec.filter, { submodules: spec.filter.submodules });
  const search = await searchUpstream(context, {
    spec: searched,
    tree,
    layout: isDeclared ? 'declared' : 'unknown',
    isAmongOthers: copy.shared || copy.isProjectFolder,
    keep: stated ? [stated] : [],
    status,
  });
  const choice = chooseBase({ stated, recorded: [], searched: { likeliest: search.best?.commit } });
  const match = choice && search.at(choice.base);
  if (!match || sharesOnlyLicences(match)) throw noMatch(given, spec.remote, version);

  const matched = match.pairings.filter(({ source }) => source !== undefined).length;
  const own = match.pairings.length - matched;
  const shared = spec.filter.shared ?? copy.shared ?? (copy.isProjectFolder ? own > 0 : own > matched);
  const tag = search.timeline.tags.get(match.commit);
  const shape = isDeclared ? {} : await shapeOfMatch(scratchRepo, match, { shared, version: tag && numberOf(tag) });
  const policy = isRepository ? await policyFor(context, spec, match.commit, tag) : {};
  status?.('looking for edits that were made everywhere');
  const rules = spec.filter.replace ? [] : await search.rulesAt(match);
  const lockedWith = async (settings: Settings) => {
    const entries = Object.entries({ ...policy, ...shape, ...settings }).filter(([, value]) => value !== undefined);
    const found = { ...given, settings: { ...given.settings, ...Object.fromEntries(entries) } };
    return { ...found, entry: await search.timeline.entryAt(context.specOf(found), match.commit) };
  };
  const replace = rules.length > 0 ? rules : undefined;
  const withModes = await lockedWith({ replace });
  const isPlain = await hasPlainFiles(scratchRepo, withModes.entry.tree, tree);
  const found = isPlain ? await lockedWith({ replace, 'plain-files': true }) : withModes;
  const { name, entry } = found;
  warnOfReverts(context, name, entry, match);
  await warnOfLookalikes(context, name, match, search.lookalikes);
  const result = entry.owned ? await partOfTree(scratchRepo, tree, entry.owned.map(toRaw)) : tree;
  return { ...found, result: present(result, "the copy's files"), match, isPairedByName: isDeclared };
}
