import { type MethodClues, namesLocalPath } from '../../state/methods.js';
import { isTemplate, releasesOfAddress } from './forge-addresses.js';

export const ARCHIVE = /\.(tar(\.\w+)?|t[gxl]z|tbz2?|tzst|zip|crate|gz|xz|bz2|lz|zst)$/i;
/** Zip files by their content, that are used as they are. */
export const MEANT_WHOLE = /\.([jwea]ar|whl|egg|apk|nupkg|vsix|xpi|epub|(doc|xls|ppt)x|od[tspg])$/i;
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
  if (isTemplate(remote)) return true;
  // A digest says that an address with no telling form is a download.
  if (/^https?:\/\//i.test(remote)) return isWebFile(remote) || (Boolean(sha256) && !remote.endsWith('.git'));
  return (
    namesLocalPath(remote) && (ARCHIVE.test(remote) || MEANT_WHOLE.test(remote)) && methodOfPath?.(remote) === undefined
  );
}

export function downloadProblem(remote: string, { version, releases }: MethodClues): string | undefined {
  if (isTemplate(remote) && !version && !releases && !releasesOfAddress(remote))
    return `holds ${remote.includes('{tag}') ? '{tag}' : '{version}'}, so it needs a "version", or "releases" to take one from`;
  return /^(?!https?:|file:)[^/]{2,}:/i.test(remote) ? 'must be an http(s) address or a local file' : undefined;
}
