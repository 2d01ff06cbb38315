import { EspalierError } from '../../support/errors.js';
import { listSome, redact } from '../../support/text.js';
import { type Constraint, satisfies } from '../../versions/constraint.js';
import { type Release, versionOf } from '../../versions/parse-tag.js';
import type { ReleaseChoice } from '../../versions/pick-release.js';
import { firstAnswer, type Rule } from '../../versions/rules.js';
import { compareVersions } from '../../versions/version.js';
import { askChooser } from '../ask-chooser.js';
import { isTooYoung, reportYoung } from '../release-age.js';
import type { ChoiceRequest, SourceContext } from '../source.js';
import { unknownVersion } from '../unknown-version.js';
import { chooseTip, type GitChoice } from './choose-tip.js';
import type { GitReleases } from './releases.js';
import { allowsTag, checkLockedTag } from './retain-pin.js';
import { warnOfChoice, warnOfReleaseNotInGit } from './warn-of-choice.js';

function isAllowed({ spec, rejected }: ChoiceRequest, release: Release): boolean {
  return satisfies(release, spec.constraint, spec.prerelease) && !rejected?.includes(release.tag);
}

interface RequestFacts {
  context: SourceContext;
  releases: GitReleases;
  request: ChoiceRequest;
}

/** A date costs a fetch, so releases are tried one at a time from the top. The locked one is never too young. */
async function newestOldEnough({ context, releases, request }: RequestFacts): Promise<ReleaseChoice> {
  const { spec, held } = request;
  const young: string[] = [];
  const mustWait = async (tag: string) =>
    spec.minReleaseAge > 0 && tag !== held?.version && isTooYoung(spec, await releases.timeOf(tag), releases.now);
  for (;;) {
    const choice = await releases.newest((release) => isAllowed(request, release) && !young.includes(release.tag));
    const tag = choice.release?.tag;
    if (!tag || !(await mustWait(tag))) {
      reportYoung(context, spec, young, Boolean(tag ?? held));
      return choice;
    }
    young.push(tag);
  }
}

/**
 * The release whose tag means this version, however it is spelt. Between 1.3 and 1.3.0, the one with as many numbers as
 * the user wrote.
 */
async function findVersion(releases: GitReleases, constraint: Constraint): Promise<string | undefined> {
  const matches = (await releases.own()).filter((release) => satisfies(release, constraint, true));
  const parts = versionOf(constraint.text)?.parts.length;
  return (matches.find(({ version }) => version.parts.length === parts) ?? matches[0])?.tag;
}

async function findNewest(facts: RequestFacts): Promise<string | undefined> {
  const { spec, held, prefer } = facts.request;
  const choice = await newestOldEnough(facts);
  const locked = held?.version;
  // A package that is already on a development series is not sent back to the stable series before it.
  if (choice.areDevelopment && locked && choice.passedOver.includes(locked)) return locked;
  if (choice.release?.tag !== prefer) warnOfChoice(facts.context, spec, choice);
  return choice.release?.tag;
}

/** Step 1 of the list in versions/rules.ts. Each answers with a tag, or with a search that may find none. */
export const REQUEST_RULES: Rule<RequestFacts, string | Promise<string | undefined>>[] = [
  {
    // A `version` that is a tag's whole name means that tag, even one that is no release: `latest` in zeux/pugixml.
    name: 'exact tag',
    decide({ releases, request: { spec } }) {
      const { constraint, tagPattern } = spec;
      const isTag = constraint?.kind === 'exact' && !tagPattern && releases.refs.tags.has(constraint.text);
      return isTag ? constraint.text : undefined;
    },
  },
  {
    // A change of remote is no request to upgrade. A fork of madler/zlib that has the locked v1.3 stays at it.
    name: 'same tag as before',
    decide: ({ releases, request: { spec, prefer } }) =>
      prefer && releases.refs.tags.has(prefer) && allowsTag(spec, prefer) ? prefer : undefined,
  },
  {
    // People write a version, and not its tag: 8.21.0 takes curl-8_21_0 in curl/curl.
    name: 'exact version',
    decide: ({ releases, request: { spec } }) =>
      spec.constraint?.kind === 'exact' ? findVersion(releases, spec.constraint) : undefined,
  },
  {
    // Otherwise the other steps choose, among the releases that the range, `prerelease` and `min-release-age` allow.
    // In madler/zlib, ~1.2 takes v1.2.13.
    name: 'newest release',
    decide: findNewest,
  },
];

/** Whether `tag` is the locked release, another spelling of it, or a lower one that is left since its tag was deleted. */
function isNoAdvance(releases: GitReleases, tag: string, lockedTag: string, tagPattern: string | undefined): boolean {
  const found = versionOf(tag, tagPattern);
  const locked = versionOf(lockedTag, tagPattern);
  if (!found || !locked) return tag === lockedTag;
  const order = compareVersions(found, locked);
  return order === 0 || (order < 0 && !releases.refs.tags.has(lockedTag));
}

/** The release to take. `isChosenByUser`: the user's chooser has named another than the suggested one. */
export async function chooseTag(
  context: SourceContext,
  releases: GitReleases,
  request: ChoiceRequest,
): Promise<{ tag: string | undefined; isChosenByUser: boolean }> {
  const { spec, held } = request;
  const tag = await firstAnswer(REQUEST_RULES, { context, releases, request });
  if (tag === undefined || !context.chooseVersion || spec.constraint?.kind === 'exact')
    return { tag, isChosenByUser: false };
  const versions = (await releases.own())
    .filter((release) => isAllowed(request, release))
    .map((release) => release.tag);
  const question = {
    name: spec.name,
    remote: redact(spec.remote),
    current: held?.version ?? null,
    suggested: tag,
    versions,
  };
  const answer = await askChooser(context.chooseVersion, question);
  return { tag: answer ?? tag, isChosenByUser: answer !== undefined };
}

export async function chooseRelease(
  context: SourceContext,
  releases: GitReleases,
  request: ChoiceRequest,
): Promise<GitChoice> {
  const { spec, held } = request;
  const { tag, isChosenByUser } = await chooseTag(context, releases, request);
  if (isChosenByUser && held && held.version === tag) return held;
  warnOfReleaseNotInGit(context, spec, await releases.untagged());
  if (!isChosenByUser && held?.version !== undefined && !held.branch) {
    const checked = checkLockedTag(context, releases, request, held);
    if (tag === undefined || isNoAdvance(releases, tag, held.version, held.tagPattern)) return checked;
  }
  if (tag !== undefined) {
    const release = { version: tag, commit: releases.commitOf(tag), tagPattern: spec.tagPattern };
    if (releases.refs.tags.has(tag)) return release;
    // A tip that was taken for want of a tag may be ahead of the archive's release.
    const tip = !isChosenByUser && held?.tracking === 'no-release' ? held.commit : undefined;
    const isBehind = tip && tip !== release.commit && (await releases.upstream.history.isAncestor(release.commit, tip));
    return held && isBehind ? held : { ...release, untagged: true };
  }
  const url = redact(releases.upstream.url);
  if (request.rejected?.length) throw new EspalierError('unknown-version', `${url} has no earlier release`);
  if (spec.tagPattern && (releases.all.length === 0 || !spec.constraint)) {
    const tags = [...releases.refs.tags.keys()].reverse();
    throw new EspalierError(
      'unknown-version',
      `no stable tag of ${url} matches the pattern ${spec.tagPattern}; ${tags.length > 0 ? `its tags include ${listSome(tags, 8)}` : 'it has no tags'}`,
      ['Correct "tag-pattern", or set "prerelease: true".'],
    );
  }
  if (spec.constraint) {
    const error = unknownVersion(spec.constraint, await releases.own(), url);
    if (releases.refs.branches.has(spec.constraint.text))
      error.hints.push(`${spec.constraint.text} is a branch: write "branch" in place of "version".`);
    throw error;
  }
  const tip = await chooseTip(releases, spec.branch, held);
  context.warn({
    code: 'no-release',
    package: spec.name,
    message: `${url} has no release, so the tip of ${spec.branch ? 'the' : 'its default'} branch ${tip.branch} is taken`,
  });
  return { ...tip, tracking: 'no-release' };
}
