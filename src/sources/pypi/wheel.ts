import { posix } from 'node:path';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { Change, KnownNote } from '../../state/plan-format.js';
import { EspalierError } from '../../support/errors.js';
import { isLegalFile } from '../../support/legal-files.js';
import { ancestors } from '../../support/paths.js';
import type { CacheLayout } from '../registry/registry.js';
import { isWheel } from './python-names.js';

/* How a wheel's files are laid out when they are vendored, and the notes that a plan gives about that. */

const DIST_INFO = /^[^/]+\.dist-info\/(.+)/;
/** What an installer puts beside the rest of the code. */
const MORE_CODE = /^[^/]+\.data\/(purelib|platlib)\//;
/** Scripts, headers and data, which an installer puts elsewhere. */
const DATA = /^([^/-]+)-[^/]+\.data\/(.+)/;

/** The folder that holds all of a wheel's code, if one does. */
function loneFolder(paths: string[]): string | undefined {
  const code = paths
    .map((path) => path.replace(MORE_CODE, ''))
    .filter((path) => !DIST_INFO.test(path) && !DATA.test(path));
  const folder = code[0]?.match(/^[^/]+(?=\/)/)?.[0];
  return folder && code.every((path) => path.startsWith(`${folder}/`)) ? folder : undefined;
}

/** The places for a file of `.dist-info`, best first. A licence of code that is bundled stays out of the top folder. */
function placesOfLicence(path: string): string[] {
  const listed = /^licen[cs]e(?:s|_files)\/(.+)/.exec(path)?.[1];
  const name = listed ?? (isLegalFile(path) || /^AUTHORS[^/]*$/.test(path) ? path : undefined);
  if (name === undefined) return [];
  return [...(/^([^/]+$|licen[cs]es\/)/i.test(name) ? [name] : []), `licenses/${name}`, `.dist-info/${name}`];
}

/**
 * Where each of a wheel's files is vendored. Only the licences of `.dist-info` are kept, and a single top folder is
 * stripped.
 */
export function placesInWheel(paths: string[]): Map<string, string> {
  const top = loneFolder(paths);
  const places = new Map<string, string>();
  for (const path of paths.filter((each) => !DIST_INFO.test(each))) {
    const installed = path.replace(MORE_CODE, '');
    if (DATA.test(installed)) places.set(path, installed.replace(DATA, '$1.data/$2'));
    else places.set(path, top ? installed.slice(top.length + 1) : installed);
  }
  const files = new Set([...places.values()].map((place) => place.toLowerCase()));
  const folders = new Set([...files].flatMap(ancestors));
  const isFree = (place: string) =>
    !folders.has(place) && ![place, ...ancestors(place)].some((each) => files.has(each));
  for (const path of paths) {
    const place = placesOfLicence(DIST_INFO.exec(path)?.[1] ?? '').find((each) => isFree(each.toLowerCase()));
    if (place === undefined) continue;
    places.set(path, place);
    files.add(place.toLowerCase());
  }
  return places;
}

function arrange(paths: string[]): Map<string, string> {
  const metadata = paths.find((path) => DIST_INFO.exec(path)?.[1] === 'METADATA');
  if (!metadata)
    throw new EspalierError('archive-invalid', 'it is no wheel, since it has no .dist-info/METADATA', [
      'Choose another version.',
    ]);
  const places = [...placesInWheel(paths)].map(([path, place]): [string, string] => [path, `files/${place}`]);
  if (places.length === 0)
    throw new EspalierError('empty-package', 'its wheel holds no file, and only names other packages', [
      'Vendor the packages that it requires.',
    ]);
  return new Map([...places, [metadata, 'METADATA'], [metadata.replace(/METADATA$/, 'RECORD'), 'RECORD']]);
}

export const WHEEL_LAYOUT: CacheLayout = { name: 'wheel-1.whl', arrange, content: 'files', metadata: 'METADATA' };

/** Whether the package's folder is one that Python imports, as opposed to one that holds such folders. */
async function isPythonPackage(scratchRepo: ScratchRepo, { tree }: LockEntry): Promise<boolean> {
  return (await scratchRepo.info(`${tree}:__init__.py`)) !== undefined;
}

async function noteOnLayout(scratchRepo: ScratchRepo, from: LockEntry, to: LockEntry): Promise<KnownNote[]> {
  const kindOf = ({ file }: LockEntry) => (isWheel(file) ? 'a wheel' : 'an sdist');
  if (from.method === to.method && kindOf(from) !== kindOf(to))
    return [
      {
        code: 'layout-changed',
        message: `it comes from ${kindOf(to)} in place of ${kindOf(from)}, so its files may lie elsewhere`,
      },
    ];
  const hasLostTop = (await isPythonPackage(scratchRepo, from)) && !(await isPythonPackage(scratchRepo, to));
  return hasLostTop
    ? [
        {
          code: 'layout-changed',
          message: 'the folder no longer has an __init__.py; "subdir" takes one folder of several',
        },
      ]
    : [];
}

/** The name of a project need not be that of its folder, and stripping the folder would hide that. */
async function noteOnName(scratchRepo: ScratchRepo, entry: LockEntry, commit: string): Promise<KnownNote[]> {
  const record = await scratchRepo.info(`${commit}:RECORD`);
  if (!record || entry.subdir || entry.files) return [];
  const paths = (await scratchRepo.read(record.id)).toString().match(/(?<=^"?)[^",\r\n]+/gm) ?? [];
  const folder = loneFolder(paths);
  if (!folder || folder === posix.basename(entry.path)) return [];
  const path = posix.join(posix.dirname(entry.path), folder);
  return [
    {
      code: 'import-name',
      message: `Python knows its folder as ${folder}; for a folder of that name, set "path: ${path}"`,
    },
  ];
}

export async function notesOnLayout(
  scratchRepo: ScratchRepo,
  { from, to }: Change,
  commit: string,
): Promise<KnownNote[]> {
  if (!to) return [];
  return from ? noteOnLayout(scratchRepo, from, to) : noteOnName(scratchRepo, to, commit);
}
