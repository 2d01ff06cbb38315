import { Repo } from './world.js';

function unquoted(path) {
  return Buffer.from(
    path.replace(/\\(\d{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8))),
    'latin1',
  ).toString();
}

/** The tree that plain git gets by undoing a package's patch file on its files in a commit. */
export function undoPatch(host, name, revision = 'HEAD') {
  const scratch = new Repo(host.world, host.dir);
  scratch.env = { GIT_INDEX_FILE: `${host.world.folder('index')}/index` };
  scratch.git('read-tree', `${revision}:vendor/${name}`);
  const { stdout: patch } = host.tryGit(['cat-file', 'blob', `${revision}:.espalier/${name}.patch`]);
  for (const [, path] of patch.matchAll(/^added "(.*)"$/gm))
    scratch.git('update-index', '--force-remove', '--', unquoted(path));
  if (patch.includes('\ndiff --git ')) {
    const { status, stderr } = scratch.tryGit(['apply', '-R', '--cached'], patch);
    if (status !== 0) throw new Error(stderr);
  }
  for (const [, mode, id, path] of patch.matchAll(/^deleted (\d+) (\w+) "(.*)"$/gm))
    scratch.git('update-index', '--add', '--cacheinfo', `${mode},${id},${unquoted(path)}`);
  return scratch.git('write-tree', '--missing-ok');
}
