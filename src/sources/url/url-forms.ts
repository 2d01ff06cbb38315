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
export function isDownload(remote: string, { knownMethod, sha256 }: MethodClues): boolean {
  if (isTemplate(remote)) return true;
  // A digest says that an address with no telling form is a download.
  if (/^https?:\/\//i.test(remote)) return isWebFile(remote) || (Boolean(sha256) && !remote.endsWith('.git'));
  return (
    namesLocalPath(remote) && (ARCHIVE.test(remote) || MEANT_WHOLE.test(remote)) && knownMethod?.(remote) === undefined
  );
}

export function downloadProblem(remote: string, { version, releases }: MethodClues): string | undefined {
  if (isTemplate(remote) && !version && !releases && !releasesOfAddress(remote))
    return `holds ${remote.includes('{tag}') ? '{tag}' : '{version}'}, so it needs a "version", or "releases" to take one from`;
  return /^(?!https?:|file:)[^/]{2,}:/i.test(remote) ? 'must be an http(s) address or a local file' : undefined;
}

/** After a separator: numbers with dots, and perhaps a stage such as -rc.1, or a letter. */
const VERSION_IN_NAME =
  /(?:^|[-_@]|(?<!\d)\.)v?(\d+(?:\.\d+)+(?:[-.]?(?:alpha|beta|rc|pre|dev|post|a|b)[-.]?\d+|-(?:alpha|beta|rc)|[a-z])?)(?![a-z\d]|\.\d)/i;
/** As content networks spell a release's folder. Two parts, as in /v2.0/, are more often the version of an API. */
const VERSION_FOLDER = /(?:^|@)v?(\d+\.\d+\.\d+(?:-[\w.]+)?)$/;

/** The version that an address names: in its file's name, or else as a folder on a server. */
export function versionInAddress(remote: string): string | undefined {
  const isWeb = /^https?:/i.test(remote);
  const path = isWeb ? (URL.parse(remote)?.pathname ?? '') : remote;
  const [name = '', ...folders] = path.split(/[/\\]/).reverse();
  const inFolder = isWeb ? folders.map((folder) => VERSION_FOLDER.exec(folder)?.[1]).find(Boolean) : undefined;
  return VERSION_IN_NAME.exec(name)?.[1] ?? inFolder;
}
