import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import type { FindEdits, FoundPackage, ImportFindings, Survey } from '../../adopt/found.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { readCloneState } from '../../git/plumbing/clone-state.js';
import { nameProblem } from '../../state/check-values.js';
import { fromRaw, isWithin } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { builtInsOf } from '../ecosystem/built-ins.js';
import { decodeSource } from '../ecosystem/headers.js';
import { toGitUrl } from '../ecosystem/normalise-url.js';
import { LOADER_FILE, localEmacsVersion } from '../emacs-program.js';
import { lispString } from '../lisp/values.js';
import { DEFAULT_VERSION } from '../settings.js';
import { dateOfVersion } from '../sources/release-file.js';
import type { InstalledPackage } from './elpa-folder.js';
import { findUserFolders, namesIn, readUserFolder } from './elpa-folder.js';
import type { InitFile } from './init-files.js';
import { archiveRefreshes, otherArchives, selectedPackages } from './init-files.js';
import { settingsOfClone } from './lock-files.js';

const TOOL = 'package.el';
const INIT_FILE = /(^|\/)((early-)?init\.el|\.emacs)$/;
/** Where people keep the file that Customize writes, which git often ignores. */
const OWN_FOLDERS = ['.', 'etc', 'var', 'lisp', '.local'];
const GENERATED = /-(autoloads|loaddefs|pkg|version)\.el$/;
/** The devel archives of GNU and NonGNU ELPA add the commit's time to the version. */
const DEVEL_VERSION = /\.0\.20\d{6}\.\d+$/;

function readText(root: string, path: string): string | undefined {
  const file = join(root, path);
  return existsSync(file) && statSync(file).isFile() ? decodeSource(readFileSync(file)) : undefined;
}

/** The configuration's own Lisp, tracked or not. */
function readInitFiles({ host, files }: Survey, folder: string, userFolders: string[]): InitFile[] {
  const onDisk = OWN_FOLDERS.map((each) => posix.join(folder, each)).flatMap((each) =>
    namesIn(host.root, each).map((name) => posix.join(each, name)),
  );
  const tracked = [...files.keys()].filter((path) => folder === '.' || isWithin(path, folder));
  const beside = basename(join(host.root, folder)) === '.emacs.d' ? [posix.join(folder, '../.emacs')] : [];
  return [...new Set([...tracked, ...onDisk, ...beside])]
    .filter((path) => /\.el$|(^|\/)\.emacs$/.test(path) && !userFolders.some((each) => isWithin(path, each)))
    .flatMap((path) => {
      const text = readText(host.root, path);
      return text === undefined ? [] : { path, text };
    });
}

/** An archive rewrites a package's headers, so only the code is compared. */
function withoutCommentLines(text: string): string {
  return text.replace(/^[ \t]*(;.*)?(\n|$)/gm, '').trimEnd();
}

function editedFiles(root: string, folder: string): FindEdits {
  return async (readUpstream) => {
    // The folder itself may be a link to a checkout.
    const all = new WorkTree(realpathSync(join(root, folder))).list('.').map(fromRaw);
    const lisp = all.filter((file) => file.endsWith('.el') && !GENERATED.test(file));
    const edited: string[] = [];
    for (const path of lisp.map((file) => posix.join(folder, file))) {
      const upstreamFiles = await readUpstream(posix.basename(path));
      const code = withoutCommentLines(readText(root, path) ?? '');
      if (!upstreamFiles.some((bytes) => withoutCommentLines(decodeSource(bytes)) === code)) edited.push(path);
    }
    return edited;
  };
}

async function toFoundPackage(survey: Survey, installed: InstalledPackage): Promise<Omit<FoundPackage, 'path'>> {
  const { name, folder, version, commit, url, isClone } = installed;
  const isSnapshot = isClone || dateOfVersion(version) !== undefined || DEVEL_VERSION.test(version);
  const gitDir = join(survey.host.root, folder, '.git');
  const hasRepository = isClone && existsSync(gitDir);
  const clone = hasRepository ? await readCloneState(survey.host, gitDir) : {};
  const addresses = hasRepository ? await settingsOfClone(survey, folder) : {};
  return {
    tool: TOOL,
    name,
    commit: clone.commit ?? commit,
    version,
    isElsewhere: true,
    settings: { method: 'git', ...addresses, branch: clone.branch, update: isSnapshot ? 'unstable' : undefined },
    byName: { homePage: toGitUrl(url ?? ''), findEdits: editedFiles(survey.host.root, folder) },
  };
}

/**
 * The packages that another one requires, and that the user has not selected. A package that nothing requires is never
 * a dependency, since `use-package` does not always record what it installs.
 */
function dependenciesAmong(installed: InstalledPackage[], selected: Set<string>): Set<string> {
  const required = new Set(installed.flatMap(({ requires }) => requires));
  return new Set([...required].filter((name) => !selected.has(name)));
}

function adviceFor(folder: string, directory: string, files: InitFile[], userFolder: string | undefined) {
  const loader = lispString(posix.relative(`/${folder}`, `/${posix.join(directory, LOADER_FILE)}`));
  const init = files.find(({ path }) => /(^|\/)(init\.el|\.emacs)$/.test(path))?.path ?? posix.join(folder, 'init.el');
  const refreshes = archiveRefreshes(files);
  const steps = [
    `after the next apply, put (load (locate-user-emacs-file ${loader})) into ${init}, before the first use of a package`,
    ':ensure t and package-installed-p can stay as they are',
    ...(refreshes.length > 0
      ? [`take out package-refresh-contents at ${listSome(refreshes)}, which would ask the archives at each start`]
      : []),
    ...(userFolder ? [`once Emacs starts as it should, the imported packages can go from ${userFolder}`] : []),
  ];
  return { code: 'init-file' as const, message: steps.join('; ') };
}

async function importConfiguration(survey: Survey, folder: string): Promise<ImportFindings | undefined> {
  const { host, runtime, manifest, known, leave } = survey;
  const userFolders = findUserFolders(host.root, folder);
  const [userFolder, ...older] = userFolders;
  const initFiles = readInitFiles(survey, folder, userFolders);
  const selected = selectedPackages(initFiles);
  // With no folder, and another manager in use, the list is left over from earlier times.
  if (!userFolder && (selected.size === 0 || known.size > 0)) return undefined;
  const { installed, unreadable } = userFolder
    ? readUserFolder(host.root, userFolder)
    : { installed: [], unreadable: [] };
  for (const file of unreadable) leave(undefined, `${file} cannot be read as a package's descriptor`);
  const version = await localEmacsVersion(runtime, host.root);
  const builtIns = builtInsOf(version ?? DEFAULT_VERSION);
  const absent = [...selected].filter((name) => !builtIns.has(name) && !installed.some((each) => each.name === name));
  const all: Omit<FoundPackage, 'path'>[] = [
    ...(await Promise.all(installed.map((each) => toFoundPackage(survey, each)))),
    ...absent.map((name) => ({
      tool: TOOL,
      name,
      isElsewhere: true,
      settings: { method: 'git' as const },
      byName: {},
    })),
  ];
  for (const { name } of all.filter((each) => nameProblem(each.name)))
    leave(undefined, `package.el has "${name}", which cannot be a package's name`);
  const dependencies = dependenciesAmong(installed, selected);
  const directory = manifest?.directory ?? posix.join(folder, 'vendor');
  const packages = all
    .filter(({ name }) => !known.has(name) && !nameProblem(name))
    .map((found) => ({ ...found, path: posix.join(directory, found.name), dependency: dependencies.has(found.name) }));
  if (packages.length === 0) return undefined;
  if (older.length > 0) leave(undefined, `${listSome(older)}: passed over, since ${userFolder} was changed later`);
  return {
    packages,
    folder,
    ecosystem: 'emacs',
    compiles: { tool: TOOL, isCarriedOver: true },
    settings: [
      { key: ['emacs', 'version'], value: version },
      { key: ['emacs', 'files'], value: manifest || known.size > 0 ? undefined : 'recipe' },
      { key: ['emacs', 'archives'], value: otherArchives(initFiles) },
    ],
    stillSupplies: known.size > 0 ? undefined : new Set(installed.map(({ name }) => name)),
    advice: [adviceFor(folder, directory, initFiles, userFolder)],
  };
}

/** package.el keeps its packages in elpa/, which git mostly ignores, and the user's own choice in a variable. */
export async function importPackageEl(survey: Survey): Promise<ImportFindings> {
  const withInitFile = [...survey.files.keys()].filter((path) => INIT_FILE.test(path)).map(posix.dirname);
  const nearestFirst = withInitFile.sort((a, b) => a.split('/').length - b.split('/').length);
  const folders = [...new Set([survey.manifest?.folder || [], '.emacs.d', ...nearestFirst, '.'].flat())];
  const installedInto = folders.filter((folder) => findUserFolders(survey.host.root, folder).length > 0);
  // With nothing installed, only an init file shows that a folder is a configuration.
  const [folder] = [...installedInto, ...nearestFirst];
  return (folder && (await importConfiguration(survey, folder))) || { packages: [] };
}
