import { posix } from 'node:path';
import { pathMapOf } from '../../content/path-map.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { readFileHistory } from '../../git/plumbing/file-history.js';
import { partOfTree } from '../../git/plumbing/placed.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { listFiles, rootTreeOf } from '../../git/plumbing/trees.js';
import type { SourceContext } from '../../sources/source.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import type { ReplaceRule } from '../../state/replace-rule.js';
import { groupBy, remember } from '../../support/collections.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { toRaw } from '../../support/paths.js';
import { versionOf } from '../../versions/parse-tag.js';
import { readCopy, versionsOf } from './copied-files.js';
import { disregardRules, rulesAgainst } from './disregard-rules.js';
import { Lines } from './lines.js';
import type { CandidateVersion, Pairing } from './match-history.js';
import { matchHistory } from './match-history.js';
import { pairByContent, pairByMap } from './pair-files.js';
import type { Timeline } from './timeline.js';

/** The version that a copy is taken to be, and the evidence. */
export interface VersionMatch {
  commit: string;
  pairings: Pairing[];
  /** Other releases that it resembles, with how many of its files differ from each. */
  others: { version: string; differing: number }[];
}

export interface TimelineSearch {
  timeline: Timeline;
  /** The likeliest version. `undefined` if none resembles the copy. */
  best: VersionMatch | undefined;
  /** The match for one of the commits that the request lists in `keep`. */
  at(commit: string): VersionMatch | undefined;
  /** The rules for the copy's systematic edits, against one of the matches. */
  rulesAt(match: VersionMatch): Promise<ReplaceRule[]>;
  /** Maps each file of the copy that resembles an upstream file to that file. Most of these are paired too. */
  lookalikes: Map<RawPath, RawPath>;
  /** The entry whose files are exactly the copy's, under a spec's filter. */
  exactEntry(spec: PackageSpec): Promise<LockEntry | undefined>;
}

export interface SearchRequest {
  spec: PackageSpec;
  /** The copy's files. */
  tree: string;
  /** `declared`: the files lie as the spec's filter says. `unknown`: that is to be found out. */
  layout: 'declared' | 'unknown';
  /** The folder is known to hold the project's own files too, so a name alone proves nothing. */
  isAmongOthers?: boolean;
  /** Commits that are to be compared with the copy, however unlikely they are. */
  keep?: string[];
  status?: (text: string) => void;
}

const MOST_OTHERS = 3;
/** Commits that agree in the copy's files differ only in others. This many are tried for an exact match. */
const MOST_EXACT = 20;

/**
 * Of the commits that agree in the copy's files, picks the oldest release. But a release is too new if it adds a file
 * of a kind that was copied whole: the new file would count as deleted, and would never arrive.
 */
async function pickCommit(
  scratchRepo: ScratchRepo,
  { tags }: Timeline,
  { commits, pairings }: CandidateVersion,
): Promise<string> {
  const oldest = present(commits[0], "a candidate's commit");
  const tagged = commits.filter((commit) => tags.has(commit));
  const release = tagged.find((commit) => !versionOf(tags.get(commit))?.pre.length) ?? tagged[0];
  if (!release || release === oldest) return oldest;
  const kindOf = (path: RawPath) => `${posix.dirname(path)}/*${posix.extname(path)}`;
  const kinds = groupBy(
    pairings.flatMap(({ source }) => source ?? []),
    kindOf,
  );
  const gained = (await diffTrees(scratchRepo.repo, oldest, release)).filter(({ from }) => !from);
  const siblings = groupBy(await listFiles(scratchRepo, await rootTreeOf(scratchRepo, oldest)), ({ path }) =>
    kindOf(path),
  );
  const wasAllCopied = (kind: string) => kinds.has(kind) && kinds.get(kind)?.length === siblings.get(kind)?.length;
  return gained.some(({ path }) => wasAllCopied(kindOf(path))) ? oldest : release;
}

/**
 * Ranks the versions once to find the copy's systematic edits, and again with those edits disregarded. If the manifest
 * states rules, the first ranking is not needed.
 */
async function matchWithRules(
  matchUnder: (rules: ReplaceRule[]) => Promise<CandidateVersion[]>,
  stated: ReplaceRule[] | undefined,
  rulesAt: (match: Pick<VersionMatch, 'commit' | 'pairings'>) => Promise<ReplaceRule[]>,
): Promise<CandidateVersion[]> {
  const candidates = await matchUnder(stated ?? []);
  const [likeliest] = candidates;
  if (stated || !likeliest) return candidates;
  const rules = await rulesAt({ ...likeliest, commit: present(likeliest.commits[0], "a candidate's commit") });
  return rules.length > 0 ? matchUnder(rules) : candidates;
}

/** Finds the version on a timeline that a copy was made from. */
export async function searchTimeline(
  context: SourceContext,
  request: SearchRequest,
  timeline: Timeline,
): Promise<TimelineSearch> {
  const { scratchRepo } = context;
  const { spec, tree, layout, keep = [], status = () => {} } = request;
  status("reading upstream's history");
  const history = await readFileHistory(scratchRepo.repo, [...timeline.tips, ...keep]);
  const versions = versionsOf(history);
  const upstream = { scratchRepo, versions, lines: new Lines(scratchRepo) };
  const files = await readCopy(scratchRepo, tree);
  const copy =
    layout === 'declared'
      ? pairByMap(files, versions, pathMapOf(spec.filter))
      : await pairByContent(upstream, files, request);
  const matchUnder = async (rules: ReplaceRule[]) => {
    const { subdir } = spec.filter;
    const seen = rules.length > 0 ? await disregardRules(upstream, copy, { rules, subdir }) : { ...upstream, copy };
    return matchHistory({ history, versions, lines: seen.lines }, seen.copy, { keep, status });
  };
  // Commits with the same pairings agree in all the files that rules are found from.
  const knownRules = new Map<Pairing[], Promise<ReplaceRule[]>>();
  const rulesAt = (match: Pick<VersionMatch, 'commit' | 'pairings'>) =>
    remember(knownRules, match.pairings, () => rulesAgainst(upstream, tree, match));
  const candidates = await matchWithRules(matchUnder, spec.filter.replace, rulesAt);

  const matchAt = (commit: string): VersionMatch | undefined => {
    const own = candidates.find(({ commits }) => commits.includes(commit));
    const others = candidates.flatMap(({ commits, pairings }) =>
      commits
        .flatMap((other) => (other === commit ? [] : (timeline.tags.get(other) ?? [])))
        .map((version) => ({ version, differing: pairings.filter(({ isEqual }) => !isEqual).length })),
    );
    return own && { commit, pairings: own.pairings, others: others.slice(0, MOST_OTHERS) };
  };
  const [likeliest] = candidates;
  const commit = likeliest && (await pickCommit(scratchRepo, timeline, likeliest));
  const exactEntry = async (each: PackageSpec) => {
    if (!likeliest || !commit || likeliest.pairings.some(({ source, isEqual }) => source && !isEqual)) return undefined;
    const tagged = likeliest.commits.filter((other) => timeline.tags.has(other));
    for (const other of [...new Set([commit, ...tagged, ...likeliest.commits])].slice(0, MOST_EXACT)) {
      const entry = await orFailure(timeline.entryAt(each, other));
      if (entry instanceof EspalierError) continue;
      const copied = entry.owned ? await partOfTree(scratchRepo, tree, entry.owned.map(toRaw)) : tree;
      if (entry.tree === copied) return entry;
    }
    return undefined;
  };
  return {
    timeline,
    best: commit ? matchAt(commit) : undefined,
    at: matchAt,
    rulesAt,
    lookalikes: new Map(copy.flatMap(({ path, lookalike }) => (lookalike ? [[path, lookalike]] : []))),
    exactEntry,
  };
}
