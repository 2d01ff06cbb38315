import { EspalierError, isTolerable } from '../../support/errors.js';
import { git, withEnvConfig } from '../plumbing/run-git.js';
import type { ScratchRepo } from '../plumbing/scratch-repo.js';
import type { Transport } from '../remote/transport.js';
import { promisorOf } from './host.js';

/** Object ids in one fetch. A command line of this length fits on every system. */
const BATCH = 700;
/** Missing trees come in one round, and the files that they name in the next. The third finds nothing. */
const ROUNDS = 3;
const FETCH = ['fetch', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules', '--no-auto-gc'];

async function missingObjects(scratchRepo: ScratchRepo, trees: string[]): Promise<string[]> {
  const found = await Promise.all(trees.map((tree) => scratchRepo.info(tree)));
  const present = trees.filter((_, index) => found[index]);
  const input = present.map((tree) => `${tree}\n`).join('');
  const listing =
    input &&
    (await git(scratchRepo.repo, ['rev-list', '--objects', '--quiet', '--missing=print', '--stdin'], { input }));
  const below = listing.split('\n').flatMap((line) => (line.startsWith('?') ? line.slice(1) : []));
  return [...trees.filter((_, index) => !found[index]), ...below];
}

/**
 * Has a partial clone fetch what it lacks of these trees, from its own remote. Git does that by itself in the
 * host, but not for commands that run in the scratch repository. In a full clone nothing happens.
 */
export async function fetchHostTrees(transport: Transport, scratchRepo: ScratchRepo, trees: string[]): Promise<void> {
  const { host } = transport;
  const remote = trees.length > 0 ? await promisorOf(host) : undefined;
  if (remote === undefined) return;
  // Without this the remote would hold back what the clone's commits seem to bring with them.
  const repo = withEnvConfig(host, [{ key: 'fetch.negotiationAlgorithm', value: 'noop' }]);
  for (let round = 0; round < ROUNDS; round++) {
    const missing = await missingObjects(scratchRepo, [...new Set(trees)]);
    if (missing.length === 0) return;
    try {
      for (let start = 0; start < missing.length; start += BATCH)
        await transport.run(repo, remote, [
          ...FETCH,
          '--filter=blob:none',
          '--',
          remote,
          ...missing.slice(start, start + BATCH),
        ]);
    } catch (error) {
      if (!isTolerable(error)) throw error;
      throw new EspalierError(error.code, `this partial clone lacks files that are needed: ${error.message}`, [
        `Run the command again when "git fetch ${remote}" works, and without --offline.`,
      ]);
    }
  }
}
