import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { listSome, redact, shortId } from '../../support/text.js';
import { satisfies } from '../../versions/constraint.js';
import { type Release, versionOf } from '../../versions/parse-tag.js';
import type { Pick } from '../../versions/pick-release.js';
import { compareVersions } from '../../versions/version.js';
import { askChooser } from '../ask-chooser.js';
import { isTooYoung, reportYoung } from '../release-age.js';
import type { ChoiceRequest, Pin, SourceContext } from '../source.js';
import { unknownVersion } from '../unknown-version.js';
import { chooseTip, type GitChoice } from './choose-tip.js';
import type { GitReleases } from './releases.js';
import { allowsTag } from './retain-pin.js';
import { warnOfChoice, warnOfMissing } from './warn-of-choice.js';

/** The locked pin, after a look at whether upstream's tag still points at it. */
export function checkLockedTag(
  context: SourceContext,
  releases: GitReleases,
  { spec, followMovedTags }: ChoiceRequest,
  held: Pin,
): GitChoice {
  const now = releases.refs.tags.get(held.version ?? '');
  if (held.version === undefined || held.untagged || now === held.commit) return held;
  const was = shortId(present(held.commit, 'the locked commit'));
  if (now === undefined) {
    context.warn({
      code: 'tag-missing',
      package: spec.name,
      message: `upstream has deleted the tag ${held.version} (${was})`,
    });
    return held;
  }
  const advice = followMovedTags ? 'following it' : 'to take the moved tag, upgrade with --follow-moved-tags';
  context.warn({
    code: 'tag-moved',
    package: spec.name,
    message: `upstream moved the tag ${held.version} from ${was} to ${shortId(now)}; ${advice}`,
  });
  return followMovedTags ? { ...held, commit: now } : held;
}

function isAllowed({ spec, rejected }: ChoiceRequest, release: Release): boolean {
  return satisfies(release, spec.constraint, spec.prerelease) && !rejected?.includes(release.tag);
}

/** A date costs a fetch, so releases are tried one at a time from the top. The locked one is never too young. */
async function newestOldEnough(context: SourceContext, releases: GitReleases, request: ChoiceRequest): Promise<Pick> {
  const { spec, held } = request;
  const young: string[] = [];
  for (;;) {
    const pick = await releases.newest((release) => isAllowed(request, release) && !young.includes(release.tag));
    const tag = pick.release?.tag;
    if (
      tag &&
      spec.minReleaseAge > 0 &&
      tag !== held?.version &&
      isTooYoung(spec, (await releases.timesOf([tag])).get(tag))
    )
      young.push(tag);
    else {
      reportYoung(context, spec, young, Boolean(tag ?? held));
      return pick;
    }
  }
}

async function findTag(
  context: SourceContext,
  releases: GitReleases,
  request: ChoiceRequest,
): Promise<string | undefined> {
  const { spec, prefer } = request;
  const { constraint } = spec;
  if (constraint?.kind === 'exact' && releases.refs.tags.has(constraint.text) && !spec.tagPattern)
    return constraint.text;
  if (prefer && releases.refs.tags.has(prefer) && allowsTag(spec, prefer)) return prefer;
  if (constraint?.kind === 'exact') {
    const matches = (await releases.own()).filter((release) => satisfies(release, constraint, true));
    const parts = versionOf(constraint.text)?.parts.length;
    return (matches.find(({ version }) => version.parts.length === parts) ?? matches[0])?.tag;
  }
  const pick = await newestOldEnough(context, releases, request);
  const locked = request.held?.version;
  // Whoever is on a development line already is not sent back to the stable one before it.
  if (pick.areDevelopment && locked && pick.passedOver.includes(locked)) return locked;
  if (pick.release?.tag !== prefer) warnOfChoice(context, spec, pick);
  return pick.release?.tag;
}

/** Whether `tag` is no reason to leave the locked release. */
function isNoAdvance(releases: GitReleases, tag: string, held: Pin): boolean {
  const [found, locked] = [tag, held.version].map((text) => versionOf(text, held.tagPattern));
  const order = found && locked ? compareVersions(found, locked) : 1;
  return tag === held.version || order === 0 || (order < 0 && !releases.refs.tags.has(held.version ?? ''));
}

/** The release to take. `isAnswer`: the user's chooser has named another than the suggested one. */
export async function chooseTag(
  context: SourceContext,
  releases: GitReleases,
  request: ChoiceRequest,
): Promise<{ tag: string | undefined; isAnswer: boolean }> {
  const { spec, held } = request;
  const tag = await findTag(context, releases, request);
  if (tag === undefined || !context.chooseVersion || spec.constraint?.kind === 'exact') return { tag, isAnswer: false };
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
  return { tag: answer ?? tag, isAnswer: answer !== undefined };
}

export async function chooseRelease(
  context: SourceContext,
  releases: GitReleases,
  request: ChoiceRequest,
): Promise<GitChoice> {
  const { spec, held } = request;
  const { tag, isAnswer } = await chooseTag(context, releases, request);
  if (isAnswer && held && held.version === tag) return held;
  warnOfMissing(context, spec, await releases.untagged());
  if (!isAnswer && held?.version !== undefined && !held.branch) {
    const checked = checkLockedTag(context, releases, request, held);
    if (tag === undefined || isNoAdvance(releases, tag, held)) return checked;
  }
  if (tag !== undefined) {
    const release = { version: tag, commit: releases.commitOf(tag), tagPattern: spec.tagPattern };
    if (releases.refs.tags.has(tag)) return release;
    // A tip that was taken for want of a tag may be ahead of the archive's release.
    const tip = !isAnswer && held?.tracking === 'no-release' ? held.commit : undefined;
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
