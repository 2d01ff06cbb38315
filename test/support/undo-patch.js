import { Repo } from './world.js';

/** The tree that plain git gets by undoing a package's patch file on its files in a commit. */
export function undoPatch(host, name, revision = 'HEAD') {
  const scratch = new Repo(host.world, host.dir);
  scratch.env = { GIT_INDEX_FILE: `${host.world.folder('index')}/index` };
  scratch.git('read-tree', `${revision}:vendor/${name}`);
  const { stdout: patch } = host.tryGit(['cat-file', 'blob', `${revision}:.espalier/${name}.patch`]);
  const { status, stderr } = scratch.tryGit(['apply', '-R', '--cached'], patch);
  if (status !== 0) throw new Error(stderr);
  return scratch.git('write-tree');
}
