import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { entryAt, rootTreeOf } from '../../git/plumbing/trees.js';
import type { SourceContext } from '../../sources/source.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { isLicenceText } from '../../support/legal-files.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw } from '../../support/paths.js';
import { listSome, plural } from '../../support/text.js';
import { numberOf } from '../../versions/parse-tag.js';
import { SURE, versionsNamedIn } from './releases-to-try.js';
import { type SearchRequest, searchTimeline, type TimelineSearch, type VersionMatch } from './search-timeline.js';
import { attemptsFor } from './timeline.js';

/**
 * Whether a match is certain: the copy's files equal the release's, or a file names the version both in the copy and
 * upstream.
 */
async function isProved(scratchRepo: ScratchRepo, tree: string, { commit, pairings }: VersionMatch, version: string) {
  const paired = pairings.flatMap(({ path, source, isEqual }) =>
    source && !isLicenceText(path) ? { path, source, isEqual } : [],
  );
  if (paired.length > 0 && paired.every(({ isEqual }) => isEqual)) return true;
  const root = await rootTreeOf(scratchRepo, commit);
  const namesIt = async (top: string, path: RawPath) => {
    const entry = await entryAt(scratchRepo, top, path);
    const text = entry ? (await scratchRepo.read(entry.id)).toString('latin1') : '';
    return versionsNamedIn(text, new Set([numberOf(version)])).get(numberOf(version)) === SURE;
  };
  for (const { path, source } of paired) if ((await namesIt(tree, path)) && (await namesIt(root, source))) return true;
  return false;
}

/** Looks through an upstream's past for the version that a copy was made from. */
export async function searchUpstream(context: SourceContext, request: SearchRequest): Promise<TimelineSearch> {
  const { spec, tree, status } = request;
  const attempts = await attemptsFor(context, spec, tree);
  let outcome: TimelineSearch | EspalierError | undefined;
  for (const { open, settles } of attempts) {
    status?.("fetching upstream's history");
    const timeline = await orFailure(open());
    outcome = timeline instanceof EspalierError ? timeline : await searchTimeline(context, request, timeline);
    if (outcome instanceof EspalierError) continue;
    const { best } = outcome;
    const version = best && outcome.timeline.tags.get(best.commit);
    if (settles(version) || (best && version && (await isProved(context.scratchRepo, tree, best, version))))
      return outcome;
  }
  if (outcome instanceof EspalierError) throw outcome;
  const search = present(outcome, 'an attempt');
  if (search.best) {
    const message = `only ${plural(search.timeline.tags.size, 'release')} were compared with the copy, and it may be older; if so, name its version`;
    context.warn({ code: 'releases-untried', package: spec.name, message });
  }
  return search;
}

/** Warns of edits that only undo a change of upstream's. They are the sign of a base that is too new. */
export function warnOfReverts(
  { warn }: SourceContext,
  name: string,
  entry: LockEntry,
  match: VersionMatch | undefined,
): void {
  const files = (match?.pairings ?? []).filter(({ reverts }) => reverts).map(({ path }) => fromRaw(path));
  if (files.length === 0) return;
  const message = `your edits to ${listSome(files, 10)} only undo changes that upstream made by ${versionLabel(entry)}, and upgrades will keep them undone; if the copy is older than that, name its version`;
  warn({ code: 'edit-reverts-upstream', package: name, message });
}
