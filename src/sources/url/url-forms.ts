import { isLocalRemote } from '../../git/remote/remote-url.js';
import { isFileHost, layoutAt } from '../../state/forges.js';
import type { MethodClues } from '../../state/methods.js';
import { isTemplate, releasesOfAddress } from './release-addresses.js';

export const ARCHIVE = /\.(tar(\.\w+)?|t[gxl]z|tbz2?|tzst|zip|crate|gz|xz|bz2|lz|zst)$/i;
/** These are zip files too, but people use them without unpacking them. */
export const NOT_UNPACKED = /\.([jwea]ar|whl|egg|apk|nupkg|vsix|xpi|epub|(doc|xls|ppt)x|od[tspg])$/i;
/** A file's name has a short ending that starts with a letter. `.git` and a domain's ending belong to repositories. */
const FILE = /[^/]\.(?!git$|io$|com$|org$)[a-z][a-z\d+]{0,4}$/i;
/** On a forge, one of these folders comes before a file. */
const RAW = /\/(raw|plain|blob|-|archive|download|downloads|tarball|zipball|snapshot)\//;

function isWebFile(remote: string): boolean {
  const { hostname = '', pathname = '' } = URL.parse(remote) ?? {};
  if (ARCHIVE.test(pathname) || isFileHost(hostname)) return true;
  if (!layoutAt(hostname)) return FILE.test(pathname);
  // On a forge, `owner/name.js` is a repository and not a file.
  const belowRepository = pathname.split('/').slice(3);
  return belowRepository.length > 1 && RAW.test(`/${belowRepository.join('/')}`);
}

/** Whether a remote has the form of a file to download. */
export function isDownload(remote: string, { knownMethod, sha256 }: MethodClues): boolean {
  if (isTemplate(remote)) return true;
  // A digest says that an address is a download, even if its form does not.
  if (/^https?:\/\//i.test(remote)) return isWebFile(remote) || (Boolean(sha256) && !remote.endsWith('.git'));
  return (
    isLocalRemote(remote) && (ARCHIVE.test(remote) || NOT_UNPACKED.test(remote)) && knownMethod?.(remote) === undefined
  );
}

export function downloadProblem(remote: string, { version, releases }: MethodClues): string | undefined {
  if (isTemplate(remote) && !version && !releases && !releasesOfAddress(remote))
    return `holds ${remote.includes('{tag}') ? '{tag}' : '{version}'}, so it needs a "version", or "releases" to take one from`;
  return isLocalRemote(remote) || /^https?:/i.test(remote) ? undefined : 'must be an http(s) address or a local file';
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
  const [name, ...folders] = path.split(/[/\\]/).reverse();
  const inFolder = isWeb ? folders.map((folder) => VERSION_FOLDER.exec(folder)?.[1]).find(Boolean) : undefined;
  return name?.match(VERSION_IN_NAME)?.[1] ?? inFolder;
}
