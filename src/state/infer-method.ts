import type { Method } from './lock.js';

export const DEFAULT_ARCHIVES = new Map([
  ['gnu', 'https://elpa.gnu.org/packages/'],
  ['nongnu', 'https://elpa.nongnu.org/nongnu/'],
  ['melpa-stable', 'https://stable.melpa.org/packages/'],
  ['melpa', 'https://melpa.org/packages/'],
]);

export const ARCHIVE = /\.(tar(\.\w+)?|t[gxl]z|tbz2?|zip|crate|gz|xz|bz2|lz)$/i;
/** A short ending with a letter first. `.git` and `.bundle` are git's own. */
const FILE = /[^/]\.(?!git$|io$|com$|org$)[a-z][a-z\d+]{0,4}$/i;
const FORGE =
  /^(www\.)?(github\.com|bitbucket\.org|codeberg\.org|framagit\.org|salsa\.debian\.org|repo\.or\.cz|(https\.)?git(lab|ea)?\..+)$/i;
const RAW = /\/(raw|plain|blob|-|archive|download|downloads|tarball|zipball|snapshot)\//;

export interface MethodClues {
  archives: Map<string, string>;
  /** What a local path is, where the disk or the lock can tell. */
  methodOfPath?: (path: string) => Method | undefined;
}

function inferWeb(remote: string, archives: Map<string, string>): Method {
  const { hostname = '', pathname = '' } = URL.parse(remote) ?? {};
  const folder = remote.slice(0, remote.lastIndexOf('/'));
  const inArchive = [...archives.values()].some((base) => base.replace(/\/+$/, '') === folder);
  if (pathname.endsWith('.html') && (inArchive || /\/(packages|nongnu|devel|nongnu-devel)$/.test(folder)))
    return 'elpa';
  if (ARCHIVE.test(pathname) || /^(codeload\.github\.com|(raw|gist)\.githubusercontent\.com)$/.test(hostname))
    return 'url';
  // On a forge, `magnars/dash.el` is a repository and not a file.
  if (FORGE.test(hostname))
    return pathname.split('/').length > 4 &&
      RAW.test(
        pathname
          .split('/')
          .slice(2)
          .join('/')
          .replace(/^[^/]*/, ''),
      )
      ? 'url'
      : 'git';
  return FILE.test(pathname) ? 'url' : 'git';
}

/** From the remote's form alone. A network failure never changes the answer. */
export function inferMethod(remote: string, { archives, methodOfPath }: MethodClues): Method {
  if (archives.has(remote)) return 'archive';
  if (remote.includes('{version}')) return 'url';
  if (/^https?:\/\//i.test(remote)) return inferWeb(remote, archives);
  if (/^[^/]{2,}:/.test(remote) && !/^file:/i.test(remote)) return 'git';
  return methodOfPath?.(remote) ?? (ARCHIVE.test(remote) ? 'url' : 'git');
}
