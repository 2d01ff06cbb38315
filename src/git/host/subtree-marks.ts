import { git } from '../plumbing/run-git.js';
import type { Host } from './host.js';
import { type LoggedCommit, walkHistory } from './host-history.js';

/** What a commit's `git-subtree-*` trailers say about a folder. */
export interface SubtreeMark {
  /** The upstream commit. */
  commit: string;
  /** Upstream's tree, where the host seems to hold it: in a squash, or in upstream's own commits. */
  tree?: string;
  squashed: boolean;
  trailers: Map<string, string>;
}

/**
 * The last upstream commit that was pulled in, after `first`. Pulls without `--squash` leave no trailers. So this takes the
 * newest commit that descends from `first`, and not from the host's commit that `added` the subtree.
 */
async function lastPulled(host: Host, head: string, added: LoggedCommit, first: string): Promise<string> {
  const after = async (commit: string) =>
    (
      await git(host, ['rev-list', '--topo-order', '--ancestry-path', `${commit}..${head}`, '--'], { accept: [128] })
    ).split('\n');
  const ours = new Set([added.id, ...(await after(added.id))]);
  return (await after(first)).find((commit) => commit && !ours.has(commit)) ?? first;
}

/** Each folder's marks, newest first. It reads the whole history, so only `import` and `repair` use it. */
export async function readSubtreeMarks(host: Host, heads: string[]): Promise<Map<string, SubtreeMark[]>> {
  const marks = new Map<string, SubtreeMark[]>();
  const vendorTrailers = new Map<string, Map<string, string>>();
  const squashes = new Map<string, { mark: SubtreeMark; parents: string[] }>();
  const [head, ...others] = heads;
  if (!head) return marks;
  for await (const logged of walkHistory(host, head, [
    '--topo-order',
    '-E',
    '--grep=^git-(subtree|vendor)-dir: ',
    ...others,
  ])) {
    const { trailers, subject, tree } = logged;
    const [vendorFolder, folder] = ['git-vendor-dir', 'git-subtree-dir'].map((key) =>
      trailers.get(key)?.replace(/\/+$/, ''),
    );
    if (vendorFolder && !vendorTrailers.has(vendorFolder)) vendorTrailers.set(vendorFolder, trailers);
    const split = /^[0-9a-f]{40}$/.exec(trailers.get('git-subtree-split') ?? '')?.[0];
    // `git subtree split --rejoin` names a commit of the user's own making.
    if (!folder || !split || subject.startsWith('Split ')) continue;
    const squashed = subject.startsWith('Squashed ');
    const commit = trailers.has('git-subtree-mainline') ? await lastPulled(host, head, logged, split) : split;
    const upstreamTree = squashed
      ? tree
      : (await git(host, ['rev-parse', '-q', '--verify', `${commit}^{tree}`], { accept: [1] })) || undefined;
    const mark = { commit, tree: upstreamTree, squashed, trailers };
    marks.set(folder, [...(marks.get(folder) ?? []), mark]);
    if (squashed) squashes.set(logged.id, { mark, parents: logged.parents });
  }
  // A true squash has only squashes as parents. One that was rebased holds the host's files too, so its tree is not upstream's.
  for (const { mark, parents } of [...squashes.values()].reverse())
    if (!parents.every((parent) => squashes.get(parent)?.mark.tree)) mark.tree = undefined;
  for (const [folder, [newest]] of marks)
    if (newest) newest.trailers = new Map([...(vendorTrailers.get(folder) ?? []), ...newest.trailers]);
  return marks;
}

/** In a submodule's repository: the last commit before `commit` that its origin is known to have. */
export async function lastPublished(host: Host, gitDir: string, commit: string): Promise<string> {
  const listing = await git(
    host,
    [
      '--git-dir',
      gitDir,
      'rev-list',
      '--topo-order',
      '--boundary',
      commit,
      '--not',
      '--remotes=origin',
      '--tags',
      '--',
    ],
    { accept: [128] },
  );
  return /^-([0-9a-f]{40})$/m.exec(listing)?.[1] ?? commit;
}
