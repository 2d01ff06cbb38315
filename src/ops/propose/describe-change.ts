import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { git } from '../../git/plumbing/run-git.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { folderAt, isRegular, listFiles } from '../../git/plumbing/trees.js';
import type { Step } from '../../plan/step.js';
import { originOf } from '../../sources/origin.js';
import { firstRemote } from '../../sources/source.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { ExactChange } from '../../state/plan-format.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw, toRaw } from '../../support/paths.js';
import { fetchUpstream } from '../fetch-upstream.js';
import type { Session } from '../session.js';

/** What a reviewer wants to know about one change. */
export interface ChangeStory {
  change: ExactChange;
  /** Upstream's commit subjects, newest first. Absent where they cannot be had. */
  subjects?: string[];
  changelog?: { file: string; gained: string[] };
  /** The files in which the package differs from upstream afterwards. */
  edits: string[];
}

const CHANGELOG =
  /^(docs?\/)?(change-?log|changes|news|history|release[-_]?notes)(\.(md|markdown|txt|rst|org|adoc))?$/i;

/** Those of upstream's files at a locked version that `isWanted` picks, by their paths from its top or from `subdir`. */
async function pickUpstreamFiles(
  session: Session,
  name: string,
  entry: LockEntry,
  isWanted: (path: RawPath) => boolean,
): Promise<FileEntry[]> {
  const { scratchRepo } = session;
  const { root, fetchBlobs } = await fetchUpstream(session, name, entry);
  for (const tree of [entry.subdir && (await folderAt(scratchRepo, root, toRaw(entry.subdir))), root]) {
    const files = tree
      ? (await listFiles(scratchRepo, tree)).filter((file) => isRegular(file) && isWanted(file.path))
      : [];
    await fetchBlobs?.(files.map(({ id }) => id));
    if (files.length > 0) return files;
  }
  return [];
}

async function newChangelogLines(
  session: Session,
  name: string,
  from: LockEntry,
  to: LockEntry,
): Promise<ChangeStory['changelog']> {
  const { scratchRepo } = session;
  const isChangelog = (path: string) => CHANGELOG.test(path);
  const after = await pickUpstreamFiles(session, name, to, isChangelog);
  const before = after.length > 0 ? await pickUpstreamFiles(session, name, from, isChangelog) : [];
  for (const { path, id } of after) {
    const old = before.find((file) => file.path === path)?.id ?? scratchRepo.write('blob', Buffer.alloc(0));
    const options = ['--no-ext-diff', '--no-textconv', '--no-color', '--unified=0', '--ignore-cr-at-eol'];
    const patch = await git(scratchRepo.repo, ['diff', ...options, old, id]);
    const gained = patch.slice(patch.indexOf('\n@@')).match(/(?<=^\+).*/gm) ?? [];
    if (gained.some((line) => line.trim() !== '')) return { file: fromRaw(path), gained };
  }
  return undefined;
}

export async function storyOf(session: Session, { change, result }: Step): Promise<ChangeStory> {
  const { name, from, to } = change;
  const differences = to && result ? await orFailure(diffTrees(session.scratchRepo.repo, to.tree, result.tree)) : [];
  const edits = differences instanceof EspalierError ? [] : differences.map(({ path }) => fromRaw(path));
  if (!from || !to) return { change, edits };
  const { history } = session.upstreams.get(
    firstRemote(originOf(name, to, session.project.manifest.packages.get(name))),
  );
  const log = from.commit && to.commit ? await orFailure(history.log(from.commit, to.commit)) : undefined;
  const changelog = await orFailure(newChangelogLines(session, name, from, to));
  return {
    change,
    edits,
    subjects: log instanceof EspalierError ? undefined : log?.map(({ subject }) => subject),
    changelog: changelog instanceof EspalierError ? undefined : changelog,
  };
}
