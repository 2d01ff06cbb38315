import { type MethodClues, namesLocalPath } from '../../state/methods.js';

export const ARCHIVE = /\.(tar(\.\w+)?|t[gxl]z|tbz2?|zip|crate|gz|xz|bz2|lz)$/i;
/** A short ending with a letter first. `.git` and `.bundle` are git's own. */
const FILE = /[^/]\.(?!git$|io$|com$|org$)[a-z][a-z\d+]{0,4}$/i;
const FORGE =
  /^(www\.)?(github\.com|bitbucket\.org|codeberg\.org|framagit\.org|salsa\.debian\.org|repo\.or\.cz|(https\.)?git(lab|ea)?\..+)$/i;
const FILE_SERVER = /^(codeload\.github\.com|(raw|gist)\.githubusercontent\.com)$/;
const RAW = /\/(raw|plain|blob|-|archive|download|downloads|tarball|zipball|snapshot)\//;

function isWebFile(remote: string): boolean {
  const { hostname = '', pathname = '' } = URL.parse(remote) ?? {};
  if (ARCHIVE.test(pathname) || FILE_SERVER.test(hostname)) return true;
  if (!FORGE.test(hostname)) return FILE.test(pathname);
  // On a forge, `owner/name.js` is a repository and not a file.
  const belowRepository = pathname.split('/').slice(3);
  return belowRepository.length > 1 && RAW.test(`/${belowRepository.join('/')}`);
}

/** Whether a remote has the form of a file to download. */
export function isDownload(remote: string, { methodOfPath, sha256 }: MethodClues): boolean {
  if (remote.includes('{version}')) return true;
  // A digest says that an address with no telling form is a download.
  if (/^https?:\/\//i.test(remote)) return isWebFile(remote) || (Boolean(sha256) && !remote.endsWith('.git'));
  return namesLocalPath(remote) && ARCHIVE.test(remote) && methodOfPath?.(remote) === undefined;
}

export function downloadProblem(remote: string, { version }: MethodClues): string | undefined {
  if (remote.includes('{version}') && !version) return 'holds {version}, so it needs a "version"';
  return /^(?!https?:|file:)[^/]{2,}:/i.test(remote) ? 'must be an http(s) address or a local file' : undefined;
}
