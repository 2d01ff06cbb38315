import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Repo } from './run-git.js';

const CONFIG = `[core]
\trepositoryformatversion = 1
\tbare = true
\tlogAllRefUpdates = false
\thooksPath = no-hooks
\tfsmonitor = false
\tsplitIndex = false
\tsparseCheckout = false
[gc]
\tauto = 0
[maintenance]
\tauto = false
[fetch]
\tunpackLimit = 1
\twriteCommitGraph = false
\tprune = false
\tpruneTags = false
`;

/** Written by hand: `git init` costs a process, and would copy the user's templates and defaults. */
export function createBareRepo(dir: string, extraConfig = ''): void {
  for (const folder of ['objects/info', 'objects/pack', 'refs/heads'])
    mkdirSync(join(dir, folder), { recursive: true });
  writeFileSync(join(dir, 'config'), CONFIG + extraConfig);
  writeFileSync(join(dir, 'HEAD'), 'ref: refs/heads/none\n');
}

/** Naming the directory outright satisfies `safe.bareRepository=explicit`. */
export function bareRepo(dir: string, { env, debug }: Repo): Repo {
  return {
    cwd: dir,
    env: { ...env, GIT_DIR: dir, GIT_WORK_TREE: undefined, GIT_NO_REPLACE_OBJECTS: '1', GIT_NO_LAZY_FETCH: '1' },
    debug,
  };
}
