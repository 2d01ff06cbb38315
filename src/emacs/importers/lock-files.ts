import { readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { FoundPackage, ImportFindings, Settings, Survey } from '../../adopt/found.js';
import { asCommit } from '../../adopt/found.js';
import { parseConfigText } from '../../git/plumbing/gitmodules.js';
import { isLocalPath } from '../../git/remote/remote-url.js';
import { nameProblem } from '../../state/check-values.js';
import { addressOn, forgeNamed } from '../../state/forges.js';
import { groupBy } from '../../support/collections.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { lstatIfPresent, readIfPresent } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import { readLisp } from '../lisp/reader.js';
import type { Lisp } from '../lisp/values.js';
import { asList, asString, car, cdr, propertyOf, symbolName, unquote } from '../lisp/values.js';

/* straight.el and Elpaca keep their clones out of the repository, and record a commit for each. */

/** The managers themselves, and the repositories from which they read recipes. */
const NOT_PACKAGES =
  /^(straight(\.el)?|elpaca(-use-package)?|melpa|(non)?gnu-elpa(-mirror)?|emacsmirror-mirror|org-elpa|el-get|epkgs)$/;

/** A lock file is often ignored by git, so it is read from the disk if it is there. */
async function readData(survey: Survey, file: string): Promise<Lisp[]> {
  const text = readIfPresent(join(survey.host.root, file))?.toString() ?? (await survey.text(file));
  try {
    return asList(unquote(readLisp(text)));
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    survey.leave(undefined, `${file} cannot be read: ${messageOf(error)}`);
    return [];
  }
}

function filesMatching({ host, files }: Survey, pattern: RegExp, folders: string[]): string[] {
  const onDisk = folders.flatMap((folder) => {
    const path = join(host.root, folder);
    const entries = lstatIfPresent(path)?.isDirectory() ? readdirSync(path, { withFileTypes: true }) : [];
    return entries.filter((entry) => entry.isFile()).map(({ name }) => posix.join(folder, name));
  });
  return [...new Set([...files.keys(), ...onDisk])].filter((file) => pattern.test(file)).sort(compareText);
}

function lockedAt(tool: string, folder: string, name: string, commit: string, settings: Settings): FoundPackage {
  const policy = settings.branch ? {} : { update: 'unstable' };
  return {
    tool,
    name,
    path: posix.join(folder, 'vendor', name),
    commit,
    isElsewhere: true,
    settings: { method: 'git', ...settings, ...policy },
  };
}

/** The address and the branch of a clone that is still on disk. */
export async function settingsOfClone({ host, scratchRepo }: Survey, clone: string): Promise<Settings> {
  const text = readIfPresent(join(host.root, clone, '.git/config'));
  const config = new Map(text ? await parseConfigText(scratchRepo.repo, text) : []);
  const remotes = [...config].filter(([key]) => /^remote\..*\.url$/.test(key)).map(([, url]) => url);
  const remote = config.get('remote.fork.url') ?? config.get('remote.origin.url') ?? remotes[0];
  const others = remotes.filter((other) => other !== remote);
  return { remote, 'other-remotes': others.length > 0 ? others : undefined };
}

/** `straight/versions/PROFILE.el`: clones by the names of their folders, with no address. */
export async function importStraight(survey: Survey): Promise<ImportFindings> {
  const files = filesMatching(survey, /(^|\/)straight\/versions\/[^/]+\.el$/, ['straight/versions']);
  const packages = new Map<string, FoundPackage>();
  const folderOf = (file: string) => posix.dirname(file.replace(/\/versions\/[^/]+$/, ''));
  for (const file of files) {
    for (const item of await readData(survey, file)) {
      const cloneName = asString(car(item));
      const commit = asCommit(cdr(item));
      if (!cloneName || !commit || NOT_PACKAGES.test(cloneName)) continue;
      const name = cloneName.replace(/\.el$/, '');
      if (nameProblem(name)) survey.leave(undefined, `${file} lists "${cloneName}", which cannot be a package's name`);
      if (nameProblem(name) || packages.has(name)) continue;
      const settings = await settingsOfClone(survey, posix.join(folderOf(file), 'straight/repos', cloneName));
      packages.set(name, { ...lockedAt('straight.el', folderOf(file), name, commit, settings), cloneName });
    }
  }
  return {
    packages: [...packages.values()],
    ...(files[0] && { ecosystem: 'emacs', folder: folderOf(files[0]), compiles: { tool: 'straight.el' } }),
  };
}

/** `:repo` is an address, or a path under `:host`. It may come paired with a name for the clone. */
function remoteOfRecipe(recipe: Lisp[]): string | undefined {
  const written = propertyOf(recipe, ':repo') ?? propertyOf(recipe, ':url');
  const repo = asString(written) ?? asString(car(written));
  const host = propertyOf(recipe, ':host') ?? propertyOf(recipe, ':fetcher');
  if (!repo || !isLocalPath(repo)) return repo;
  if (asString(host)) return `https://${asString(host)}/${repo}`;
  const name = symbolName(host);
  const forge = name && forgeNamed(name);
  if (!forge) return repo;
  return forge.hasShorthand ? `${name}:${repo.replace(/^~/, '')}` : addressOn(forge, repo);
}

/** The file that `elpaca-write-lock-file` writes, under any name that says "lock". Each entry has its whole recipe. */
export async function importElpaca(survey: Survey): Promise<ImportFindings> {
  const named = filesMatching(
    survey,
    /^([^/]+\/){0,2}([^/]*(lock|elpaca)[^/]*\.eld?|[^/]*elpaca[^/]*lock[^/]*|[^/]*\.lock(file)?|lockfile)$/,
    ['.'],
  );
  const packages = new Map<string, FoundPackage>();
  let folder: string | undefined;
  for (const file of named) {
    const text = readIfPresent(join(survey.host.root, file))?.toString() ?? '';
    if (!/^(\s*;.*\n)*\s*\(\s*\([^\s()]+\s[^()]*(\([^()]*\)[^()]*)?:recipe\s/.test(text.slice(0, 2000))) continue;
    folder ??= posix.dirname(file).replace(/(^|\/)(elpaca|etc|var)$/, '') || '.';
    for (const [id, ...fields] of (await readData(survey, file)).map(asList)) {
      const recipe = asList(propertyOf(fields, ':recipe'));
      const name = symbolName(id) ?? '';
      const remote = remoteOfRecipe(recipe);
      const commit = asCommit(propertyOf(recipe, ':ref'));
      if (NOT_PACKAGES.test(name) || packages.has(name)) continue;
      if (!remote || !commit || nameProblem(name) || /emacs-mirror\/emacs$/.test(remote)) {
        survey.leave(name, `${file} gives it no git repository of its own with a commit; declare it by name`);
        continue;
      }
      const branch = asString(propertyOf(recipe, ':branch'));
      packages.set(name, lockedAt('Elpaca', folder, name, commit, { remote, branch }));
    }
  }
  // Libraries of one repository are vendored once, under the shortest of their names.
  const byClone = groupBy(packages.values(), ({ settings, commit }) => `${settings.remote} ${commit}`);
  const clones = [...byClone.values()].flatMap((group) => {
    const [first, ...rest] = group.toSorted((a, b) => a.name.length - b.name.length);
    return first ? { ...first, siblings: rest.map(({ name }) => name) } : [];
  });
  return { packages: clones, ...(folder && { ecosystem: 'emacs', folder, compiles: { tool: 'Elpaca' } }) };
}
