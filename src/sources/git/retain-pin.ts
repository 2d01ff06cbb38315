import type { PackageSpec } from '../../state/manifest/manifest.js';
import { present } from '../../support/invariants.js';
import { shortId } from '../../support/text.js';
import { satisfies } from '../../versions/constraint.js';
import { versionOf } from '../../versions/parse-tag.js';
import type { ChoiceRequest, Pin, SourceContext } from '../source.js';
import type { GitReleases } from './releases.js';

/** Whether a tag is one that the manifest's `version`, `tag-pattern` and `prerelease` allow. */
export function allowsTag(spec: PackageSpec, tag: string): boolean {
  const version = versionOf(tag, spec.tagPattern);
  // Only the whole tag list tells whether the N of 1.2.3-N is a revision. It was judged when it was locked.
  const asRevision =
    version?.pre.length === 1 && typeof version.pre[0] === 'number'
      ? { ...version, post: version.pre, pre: [] }
      : version;
  return [version, asRevision].some((reading) =>
    satisfies({ tag, version: reading }, spec.constraint, spec.prerelease),
  );
}

/** The locked pin as the manifest would now record it. `undefined` if it no longer satisfies the manifest. */
export function retainGitPin(spec: PackageSpec, locked: Pin): Pin | undefined {
  const { branch, tracking, version } = locked;
  if (spec.ref) {
    if (locked.ref === spec.ref) return locked;
    const same = spec.ref === locked.commit || (spec.ref === version && !branch);
    return same ? { ...locked, ref: spec.ref, branch: undefined, tracking: undefined } : undefined;
  }
  const unpinned = { ...locked, ref: undefined };
  if (spec.update === 'unstable') {
    if (!branch || (spec.branch ? spec.branch !== branch : tracking === 'branch')) return undefined;
    return { ...unpinned, tracking: tracking && (spec.branch ? 'branch' : 'default-branch') };
  }
  if (tracking === 'no-release' || tracking === 'minimum') {
    return spec.constraint || spec.tagPattern || (spec.branch ?? branch) !== branch ? undefined : unpinned;
  }
  const patternDropped = locked.tagPattern !== undefined && spec.tagPattern === undefined;
  if (!version || patternDropped || (branch && !spec.constraint) || !allowsTag(spec, version)) return undefined;
  return { ...unpinned, branch: undefined, tracking: undefined, tagPattern: spec.tagPattern };
}

/** The locked pin, after a look at whether upstream's tag still points at it. */
export function checkLockedTag(
  context: SourceContext,
  releases: GitReleases,
  { spec, followMovedTags }: ChoiceRequest,
  held: Pin,
): Pin {
  if (held.version === undefined || held.untagged) return held;
  const tagged = releases.refs.tags.get(held.version);
  if (tagged === held.commit) return held;
  const was = shortId(present(held.commit, 'the locked commit'));
  if (tagged === undefined) {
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
    message: `upstream moved the tag ${held.version} from ${was} to ${shortId(tagged)}; ${advice}`,
  });
  return followMovedTags ? { ...held, commit: tagged } : held;
}
