import { isAncestor } from '../git/host/host-history.js';
import { partOfTree } from '../git/plumbing/placed.js';
import { chooseCommit } from '../sources/git/choose-commit.js';
import type { SourceContext } from '../sources/source.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { toRaw } from '../support/paths.js';
import { redact } from '../support/text.js';
import { parseTag } from '../versions/parse-tag.js';
import { compareVersions, isPrerelease } from '../versions/version.js';
import { chooseBase } from './choose-base.js';
import { releasesOf } from './entry-for.js';
import type { Adopted, BaseContext, Found, Settings } from './found.js';
import type { Match } from './match/search-upstream.js';
import { searchUpstream, warnOfReverts } from './match/search-upstream.js';
import { shapeOfMatch } from './match/shape-of-match.js';

/** A copy that someone made by hand. */
export interface Copy {
  /** The package as far as it is known: its name, its remote and its folder. */
  found: Found;
  /** The committed files that may be part of it. */
  tree: string;
  /** The version that the user says it is. */
  version?: string;
  /** It lies among other files. Unless that is known, the share of files that match decides. */
  shared?: boolean;
  /** Its folder is one such as `src`, where any other file is the project's own. */
  isProjectFolder?: boolean;
}

export interface AdoptedCopy extends Adopted {
  match: Match;
  /** The manifest said how the files lie, so they were paired with upstream's by name. */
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
  if (spec.constraint || spec.ref || spec.branch || spec.tagPattern || !newest) return {};
  if (!own) {
    const isReleased = await isAncestor(context.scratchRepo.repo, commit, releases.commitOf(newest.tag));
    return isReleased ? {} : { update: 'unstable' };
  }
  // Some projects tag each release twice, as its sources and as what is generated from them.
  const hasTwin = releases.all.some(
    ({ prefix, version, tag: other }) =>
      prefix === own.prefix &&
      compareVersions(version, newest.version) === 0 &&
      releases.commitOf(other) !== releases.commitOf(newest.tag),
  );
  const isOwnSeries =
    (await releases.own()).some((release) => releases.commitOf(release.tag) === commit) &&
    !(own.prefix !== newest.prefix && hasTwin);
  return {
    'tag-pattern': isOwnSeries ? undefined : `${own.tag.slice(0, own.prefix.length)}{version}`,
    prerelease: isPrerelease(own.version) || undefined,
  };
}

function noMatch({ name }: Found, remote: string, version: string | undefined): EspalierError {
  const where = version ? `version ${version} of ${redact(remote)}` : `any version of ${redact(remote)}`;
  return new EspalierError('no-match', `no file of ${name} resembles one in ${where}`, [
    'Check the path and the remote.',
  ]);
}

/** Finds a copy's version, and from its contents the filter or the mapping. */
export async function adoptCopy(
  context: BaseContext,
  copy: Copy,
  status?: (text: string) => void,
): Promise<AdoptedCopy> {
  const { scratchRepo } = context;
  const { found: given, tree, version } = copy;
  const spec = context.specOf(given);
  const { isRepository } = context.sources[spec.method];
  const stated = version === undefined ? undefined : await statedCommit(context, spec, version);
  const searched =
    version === undefined || isRepository ? spec : { ...spec, constraint: { kind: 'exact' as const, text: version } };
  const isDeclared = Object.keys(spec.filter).some((key) => key !== 'submodules' && key !== 'shared');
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
  if (!match) throw noMatch(given, spec.remote, version);

  const matched = match.pairings.filter(({ source }) => source !== undefined).length;
  const own = match.pairings.length - matched;
  const shared = spec.filter.shared ?? copy.shared ?? (copy.isProjectFolder ? own > 0 : own > matched);
  const shape = isDeclared ? {} : await shapeOfMatch(scratchRepo, match, { shared });
  const policy = isRepository
    ? await policyFor(context, spec, match.commit, search.timeline.tags.get(match.commit))
    : {};
  const stating = Object.entries({ ...policy, ...shape }).filter(([, value]) => value !== undefined);
  const found = { ...given, settings: { ...given.settings, ...Object.fromEntries(stating) } };
  const entry = await search.timeline.entryAt(context.specOf(found), match.commit);
  warnOfReverts(context, found.name, entry, match);
  const result = entry.owned ? await partOfTree(scratchRepo, tree, entry.owned.map(toRaw)) : tree;
  return { ...found, entry, result: present(result, "the copy's files"), match, isPairedByName: isDeclared };
}
