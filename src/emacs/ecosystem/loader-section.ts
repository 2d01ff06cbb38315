import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { matcher } from '../../content/filter-tree.js';
import type { FinalPackage } from '../../ecosystems/ecosystem.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { remember } from '../../support/collections.js';
import { versionOf } from '../../versions/parse-tag.js';
import { spellVersion, toVersionList } from '../emacs-version.js';
import { lispString, lispSymbol } from '../lisp/values.js';
import { extractAutoloads } from './autoloads.js';
import { openTree } from './contents.js';
import { headerVersion } from './headers.js';
import { findFile, foldersOf, manualFiles, sourceFiles } from './layout.js';
import { findOrgManuals } from './manuals.js';

type OpenedTree = Awaited<ReturnType<typeof openTree>>;

/** Emacs reads a file's local variables from its last 3,000 characters. */
const LOCAL_VARIABLES = 3000;

/** The file beside it that a source sends its autoloads to, as Org's do to org-loaddefs.el. */
function autoloadFileOf(file: string, text: string): string | undefined {
  const name = /^;+ *generated-autoload-file: *"(\w[\w.+-]*\.el)"/m.exec(text.slice(-LOCAL_VARIABLES))?.[1];
  return name && !name.endsWith('-autoloads.el') ? posix.join(posix.dirname(file), name) : undefined;
}

/** Org loads two files that its Makefile makes. Without them it takes Emacs's own, and becomes a mixed installation. */
async function filesOfOrg(
  { text }: OpenedTree,
  sources: string[],
  tag: string | undefined,
): Promise<[string, string[]][]> {
  const main = sources.find((file) => posix.basename(file) === 'org.el');
  if (!main) return [];
  const version = lispString(headerVersion(await text(main)) ?? versionOf(tag)?.parts.join('.') ?? 'N/A');
  const functions = [
    `(defun org-release () ${version})`,
    `(defun org-git-version () ${tag ? lispString(tag) : version})`,
  ];
  return [
    [main.replace(/\.el$/, '-loaddefs.el'), []],
    [main.replace(/\.el$/, '-version.el'), functions],
  ];
}

/** The rules that keep git from seeing the generated files in one folder, unless the package's own do. */
async function ignoreRules({ files, text }: OpenedTree, file: string, all: string[]): Promise<string | undefined> {
  const isIgnored = matcher(files.includes('.gitignore') ? (await text('.gitignore')).split('\n') : []);
  const beside = all.filter((other) => posix.dirname(other) === posix.dirname(file));
  if (beside.every(isIgnored)) return undefined;
  return ['.gitignore', ...beside].map((each) => `/${posix.basename(each)}\n`).join('');
}

/**
 * The lines that declare a package's libraries to package.el. A package that is not named after one of its files, such
 * as AUCTeX, is declared under its own name too.
 */
function declarations({ name, provided }: FinalPackage, files: string[], where: string): string[] {
  const listOf = (version: string | undefined) => `(${toVersionList(spellVersion(version ?? ''))?.join(' ') ?? ''})`;
  const isLibrary = provided.some(({ library }) => library === name) || findFile(files, `${name}.el`) !== undefined;
  const alias = isLibrary ? [] : provided.slice(0, 1).map((main) => ({ ...main, library: name }));
  return [...provided, ...alias].map(({ library, version, requires }) => {
    const needs = Object.entries(requires).map(([other, minimum]) => `(${lispSymbol(other)} ${listOf(minimum)})`);
    return `(espalier--declare-package '${lispSymbol(library)} '${listOf(version)} '(${needs.join(' ')}) ${where})`;
  });
}

/** The loader's lines for one package, whose files lie in `folder` as seen from the loader. */
export async function renderSection(
  scratchRepo: ScratchRepo,
  item: FinalPackage,
  folder: string,
  id: string,
): Promise<string> {
  const tree = await openTree(scratchRepo, id);
  const { files, text } = tree;
  const sources = sourceFiles(files, item);
  // A leading ./ keeps a folder called ~ from meaning the home folder.
  const where = (path: string) => lispString(`./${posix.join(folder, path)}`);
  const add = (variable: string, folders: string[]) =>
    folders.toReversed().map((path) => `(espalier--add '${variable} ${where(path)})`);
  const listed = (pieces: string[]) => pieces.map((piece) => `\n  ${lispString(piece)}`).join('');

  const generated = new Map((await filesOfOrg(tree, sources, item.version)).filter(([file]) => !files.includes(file)));
  const autoloads: string[] = [];
  for (const { file, source } of await Promise.all(sources.map(async (file) => ({ file, source: await text(file) })))) {
    const pieces = extractAutoloads(source, posix.basename(file, '.el'));
    const target = pieces.length > 0 ? autoloadFileOf(file, source) : undefined;
    if (target && !files.includes(target)) remember(generated, target, () => []).push(...pieces);
    else if (pieces.length > 0) autoloads.push(`(espalier--autoloads ${where(file)}${listed(pieces)})`);
  }
  const writes = [...generated].map(async ([file, pieces]) => {
    const stamp = createHash('sha256').update(JSON.stringify(pieces)).digest('hex').slice(0, 12);
    const rules = await ignoreRules(tree, file, [...generated.keys()]);
    return `(espalier--generate ${where(file)} "${stamp}" ${rules ? lispString(rules) : 'nil'}${listed(pieces)})`;
  });

  const manuals = [...manualFiles(files, item), ...(await findOrgManuals(files, text)).map(({ info }) => info)];
  const feature = `${item.libraries[0] ?? item.name}-autoloads`;
  const lines = [
    ...declarations(item, files, where('.')),
    ...add('load-path', item.loadPath ?? foldersOf(sources)),
    ...add('custom-theme-load-path', foldersOf(sources.filter((file) => file.endsWith('-theme.el')))),
    ...add('Info-directory-list', foldersOf(manuals)),
    ...(item.hasBuildCommand ? [`(espalier--find-manuals ${where('.')})`] : []),
    ...(await Promise.all(writes)),
    ...autoloads,
    ...(files.some((file) => posix.basename(file) === `${feature}.el`) ? [] : [`(provide '${lispSymbol(feature)})`]),
  ];
  return lines.map((line) => `${line}\n`).join('');
}
