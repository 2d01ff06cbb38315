import { EspalierError } from '../../support/errors.js';
import { didYouMean, nearMatches } from '../../support/suggest.js';
import { listSome, redact } from '../../support/text.js';
import type { Pin } from '../source.js';
import type { GitReleases } from './releases.js';

export type GitChoice = Omit<Pin, 'method' | 'remote'>;

/** The tip of a branch, or with no name of the remote's default branch. */
export async function chooseTip(
  releases: GitReleases,
  name: string | undefined,
  held: Pin | undefined,
): Promise<GitChoice> {
  const { refs, upstream } = releases;
  const branches = [...refs.branches.keys()];
  // A bare repository's HEAD often names a branch that was never pushed.
  const obvious =
    branches.length === 1 ? branches[0] : branches.find((branch) => branch === 'main' || branch === 'master');
  const named = name === 'HEAD' ? undefined : name;
  const branch = named ?? refs.defaultBranch ?? (refs.head ? 'HEAD' : obvious);
  const commit = branch === 'HEAD' ? refs.head : branch && refs.branches.get(branch);
  if (!commit) {
    const url = redact(upstream.url);
    if (branches.length === 0)
      throw new EspalierError('remote-empty', `${url} has no branches`, [
        'Check the address, or pin a tag with "ref".',
      ]);
    const problem = named ? `has no branch "${named}"` : 'has no default branch';
    const listed = listSome([...new Set([...nearMatches(named ?? '', branches), ...branches])], 20);
    throw new EspalierError(
      'unknown-branch',
      `${url} ${problem}; its branches are ${listed}${didYouMean(named ?? '', branches)}`,
      ['Set "branch" to one of them.'],
    );
  }
  const where = { branch: name ?? branch, tracking: name ? 'branch' : 'default-branch' } as const;
  return commit === held?.commit ? { ...held, ...where } : { commit, version: await releases.tagAt(commit), ...where };
}
