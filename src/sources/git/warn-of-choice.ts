import type { PackageSpec } from '../../state/manifest/manifest.js';
import { orFailure } from '../../support/errors.js';
import { listSome } from '../../support/text.js';
import { satisfies } from '../../versions/constraint.js';
import { listReleases } from '../../versions/list-releases.js';
import type { Release } from '../../versions/parse-tag.js';
import { parseTag } from '../../versions/parse-tag.js';
import type { ReleaseChoice } from '../../versions/pick-release.js';
import { YEAR } from '../../versions/rules.js';
import { major } from '../../versions/schemes.js';
import { isPrerelease } from '../../versions/version.js';
import type { Pin, SourceContext } from '../source.js';
import type { Untagged } from './untagged.js';

/** A release this far behind its branch may no longer be what upstream means people to use, as in neoclide/coc.nvim. */
const STALE_AFTER = 2.5 * YEAR;
/** A branch that has not changed for longer is no better choice. */
const ACTIVE_WITHIN = 1.5 * YEAR;
const MOST_RIVALS = 8;

/** The setting that would take `wanted` in place of `taken`. */
function settingFor(wanted: Release, taken: Release): string {
  if (wanted.prefix !== taken.prefix) return `tag-pattern: "${wanted.tag.slice(0, wanted.prefix.length)}{version}"`;
  return `version: "${major(wanted)}.x"`;
}

/** Says what was passed over, and names the other series where the tags do not show which is meant. */
export function warnOfChoice({ warn }: SourceContext, { name, constraint }: PackageSpec, choice: ReleaseChoice): void {
  const { release, passedOver, rivals, candidates, areDevelopment } = choice;
  if (!release) return;
  const highest = candidates.find(({ tag }) => tag === passedOver[0]);
  if (highest) {
    const why = areDevelopment ? 'development releases, which have odd minor numbers' : 'strays or an older scheme';
    const setting = areDevelopment ? 'prerelease: true' : settingFor(highest, release);
    const message = `took ${release.tag} as the newest release, and passed over ${listSome(passedOver)} as ${why}; for ${highest.tag}, set ${setting}`;
    warn({ code: 'tags-passed-over', package: name, message });
  }
  const open = rivals.filter((rival) => satisfies(rival, constraint, true));
  const [first] = open;
  if (!first) return;
  const choices = [[release, first] as const, ...open.map((rival) => [rival, release] as const)].map(
    ([wanted, other]) => `${settingFor(wanted, other)} for ${wanted.tag}`,
  );
  const message = `took ${release.tag}, but the tags do not show which series is meant; set ${listSome(choices, MOST_RIVALS)}`;
  warn({ code: 'tags-ambiguous', package: name, message });
}

export function warnOfReleaseNotInGit(
  { warn }: SourceContext,
  { name, constraint }: PackageSpec,
  { missing }: Untagged,
): void {
  if (!missing || constraint) return;
  const message = `the ${missing.archive} archive lists ${missing.version}, but no commit of its repository has that version; to take it from the archive, run: espalier set ${name} remote ${missing.archive}`;
  warn({ code: 'release-not-in-git', package: name, message });
}

/** Warns where the newest release is years older than the default branch. The branch is asked about only for an old release. */
export async function warnIfStale(
  context: SourceContext,
  spec: PackageSpec,
  { commit, version, branch }: Pin,
  now: number,
): Promise<void> {
  if (!commit || !version || branch || spec.constraint || spec.ref || spec.tagPattern) return;
  const upstream = context.upstreams.get(spec.remote);
  const { head, defaultBranch, tags } = upstream.cachedRefs() ?? {};
  if (!head || !tags || head === commit) return;
  const releases = listReleases(tags.keys()).filter((release) => !isPrerelease(release.version));
  const prefix = parseTag(version)?.prefix;
  // Something else, such as its age, has held a newer release back.
  if (releases.find((release) => release.prefix === prefix)?.tag !== version) return;
  const timeOf = async (id: string) => {
    const times = await orFailure(upstream.history.commitTimes([id]));
    return times instanceof Map ? times.get(id) : undefined;
  };
  const released = await timeOf(commit);
  if (released === undefined || now - released < STALE_AFTER) return;
  const changed = (await timeOf(head)) ?? released;
  const lead = changed - released;
  if (lead < STALE_AFTER || now - changed > ACTIVE_WITHIN) return;
  const message = `the newest release, ${version}, is ${Math.round(lead / YEAR)} years older than the branch ${defaultBranch ?? 'HEAD'}; set "update: unstable" to follow the branch, or "version" to stay with releases`;
  context.warn({ code: 'release-stale', package: spec.name, message });
}
