import { mkdirSync } from 'node:fs';
import type { RawPath } from '../support/paths.js';
import { git, gitFields, nulTerminated, withConfig, withEnv } from './run-git.js';
import type { Workbench } from './workbench.js';

/** The attributes that a tree's own .gitattributes files give to its paths. Unspecified ones are left out. */
export async function readAttributes(
  bench: Workbench,
  tree: string,
  paths: RawPath[],
): Promise<Map<RawPath, Map<string, string>>> {
  const emptyFolder = bench.scratchPath();
  mkdirSync(emptyFolder);
  const env = { GIT_INDEX_FILE: bench.scratchPath(), GIT_WORK_TREE: emptyFolder, GIT_ATTR_NOSYSTEM: '1' };
  const repo = withConfig(withEnv({ ...bench.repo, cwd: emptyFolder }, env), ['core.attributesFile=']);
  await git(repo, ['read-tree', tree]);
  const fields = await gitFields(repo, ['check-attr', '--cached', '--stdin', '-z', '--all'], {
    input: nulTerminated(paths),
  });
  const attributes = new Map<RawPath, Map<string, string>>();
  for (let index = 0; index < fields.length; index += 3) {
    const [path = '', name = '', value = ''] = fields.slice(index, index + 3);
    attributes.set(path, (attributes.get(path) ?? new Map()).set(name, value));
  }
  return attributes;
}
