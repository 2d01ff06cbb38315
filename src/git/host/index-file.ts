import { copyFileSync, readFileSync, readlinkSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { lstatIfPresent } from '../../support/files.js';
import { namedFields, present } from '../../support/invariants.js';
import { fromRaw, onDisk, type RawPath } from '../../support/paths.js';
import { git, gitFields, nulTerminated, runGit, withConfig, withEnv, withEnvConfig } from '../plumbing/run-git.js';
import { objectId } from '../plumbing/scratch-repo.js';
import { EMPTY_TREE, type FileEntry, MODE } from '../plumbing/trees.js';
import type { Host } from './host.js';

export interface IndexEntry extends FileEntry {
  stage: number;
  /** Outside a sparse checkout, or marked `--skip-worktree`. */
  skipped: boolean;
  /** Git does not look at this file: it is skipped, or marked `--assume-unchanged`. */
  unwatched: boolean;
}

/** An entry to set. With no id, the path leaves the index at every stage. */
export interface IndexEdit {
  path: RawPath;
  mode?: string;
  id?: string;
  stage?: number;
}

export async function listIndex(host: Host): Promise<IndexEntry[]> {
  return (await gitFields(host, ['ls-files', '-z', '--stage', '-v'])).map((field) => {
    const tab = field.indexOf('\t');
    const { flag, mode, id, stage } = namedFields(field.slice(0, tab).split(' '), 'flag', 'mode', 'id', 'stage');
    return {
      mode,
      id,
      stage: Number(stage),
      path: field.slice(tab + 1),
      skipped: /s/i.test(flag),
      unwatched: /[a-zS]/.test(flag),
    };
  });
}

/** An index of our own over the host's work tree. The user's index changes only when this one replaces it. */
export class IndexFile {
  private constructor(
    readonly host: Host,
    readonly file: string,
  ) {}

  static empty(host: Host, file: string): IndexFile {
    for (const path of [file, `${file}.lock`]) rmSync(path, { force: true });
    const settings = ['core.safecrlf=false', 'core.fsmonitor=false', 'core.ignoreStat=false', 'core.splitIndex=false'];
    return new IndexFile({ ...host, ...withConfig(withEnv(host, { GIT_INDEX_FILE: file }), settings) }, file);
  }

  static copyOf(host: Host, file: string): IndexFile {
    const index = IndexFile.empty(host, file);
    const original = join(host.gitDir, 'index');
    const stats = lstatIfPresent(original);
    if (stats) {
      copyFileSync(original, file);
      // Git rereads files that are as new as the index. A later time would hide a change made in that instant.
      utimesSync(file, stats.atime, Math.floor(stats.mtimeMs / 1000));
    }
    return index;
  }

  /** The same index, under settings that were added to its `host`. */
  runningIn(host: Host): IndexFile {
    return new IndexFile(host, this.file);
  }

  async edit(edits: IndexEdit[]): Promise<void> {
    if (edits.length === 0) return;
    const lines = edits.map(({ path, mode, id, stage }) =>
      id ? `${mode} ${id} ${stage ?? 0}\t${path}` : `0 ${'0'.repeat(40)}\t${path}`,
    );
    await git(this.host, ['update-index', '-z', '--index-info'], { input: nulTerminated(lines) });
  }

  /** Records which files are unchanged, so that one that was merely touched is no obstacle. */
  async refresh(): Promise<void> {
    await git(this.host, ['update-index', '-q', '--ignore-submodules', '--unmerged', '--refresh'], { accept: [1] });
  }

  /**
   * Compares entries with the work tree. `falselyModified` files hold just what a checkout wrote, yet git calls
   * them modified, because an attribute would convert them on their way in.
   */
  async compareFiles(
    entries: IndexEntry[],
  ): Promise<{ modified: RawPath[]; missing: RawPath[]; falselyModified: RawPath[] }> {
    const result = { modified: [] as RawPath[], missing: [] as RawPath[], falselyModified: [] as RawPath[] };
    if (entries.length === 0) return result;
    await this.refresh();
    const differences = await gitFields(this.host, [
      'diff-files',
      '-z',
      '--ignore-submodules',
      '--raw',
      '--no-renames',
    ]);
    // Git prints two fields for each file: how it differs, and its path.
    const differenceOf = new Map(
      differences.flatMap((field, index) =>
        index % 2 === 1 ? [[field, present(differences[index - 1], "a file's difference")]] : [],
      ),
    );
    for (const entry of entries) {
      const difference = differenceOf.get(entry.path);
      if ((difference === undefined && !entry.unwatched) || entry.mode === MODE.gitlink) continue;
      const [oldMode, newMode, , , status] = difference?.slice(1).split(' ') ?? [];
      if (status === 'D' || !lstatIfPresent(onDisk(this.host.root, entry.path))) {
        if (!entry.skipped) result.missing.push(entry.path);
      } else if (oldMode !== newMode || !(await this.holdsCheckout(entry))) result.modified.push(entry.path);
      else if (difference !== undefined || entry.unwatched) result.falselyModified.push(entry.path);
    }
    return result;
  }

  /** Whether the file on disk is the entry's blob, as it is stored or as a checkout would convert it. */
  private async holdsCheckout({ path, id }: IndexEntry): Promise<boolean> {
    const file = onDisk(this.host.root, path);
    const stats = lstatIfPresent(file);
    if (stats?.isSymbolicLink()) return objectId('blob', readlinkSync(file, 'buffer')) === id;
    if (!stats?.isFile()) return false;
    const content = readFileSync(file);
    if (objectId('blob', content) === id) return true;
    const converted = await runGit(this.host, ['cat-file', '--filters', `--path=${fromRaw(path)}`, id], {
      accept: [128],
    });
    return converted.code === 0 && converted.stdout.equals(content);
  }

  /** The two-way checkout: paths that differ between the trees change, and all others stay as they are. */
  async switchTrees(from: string, to: string): Promise<void> {
    await git(this.host, ['read-tree', '-m', '-u', '--no-recurse-submodules', from, to]);
  }

  /** Any checkout applies the sparse patterns again. */
  applySparsePatterns(): Promise<void> {
    return this.switchTrees(EMPTY_TREE, EMPTY_TREE);
  }

  /** Writes absent files, outside a sparse checkout too. With `force`, two of them may be one on this disk. */
  async checkOut(paths: RawPath[], { force = false } = {}): Promise<void> {
    if (paths.length === 0) return;
    const args = [
      'checkout-index',
      '-u',
      ...(force ? ['--force'] : []),
      '--ignore-skip-worktree-bits',
      '-z',
      '--stdin',
    ];
    await git(this.host, args, { input: nulTerminated(paths) });
  }

  async writeTree(): Promise<string> {
    return lstatIfPresent(this.file) ? git(this.host, ['write-tree']) : EMPTY_TREE;
  }
}

/** Of these untracked paths, those that no ignore rule matches. */
export async function notIgnored(host: Host, paths: RawPath[]): Promise<RawPath[]> {
  if (paths.length === 0) return [];
  const repo = withEnv(host, { GIT_LITERAL_PATHSPECS: undefined });
  const input = nulTerminated(paths.map((path) => `./${path}`));
  const ignored = new Set(
    await gitFields(repo, ['check-ignore', '--no-index', '--stdin', '-z'], { input, accept: [1] }),
  );
  return paths.filter((path) => !ignored.has(`./${path}`));
}

/** The host with these filter drivers switched off. */
export function withoutFilters(host: Host, drivers: string[]): Host {
  const settings = drivers.flatMap((driver) => [
    ...['process', 'smudge', 'clean'].map((command) => ({ key: `filter.${driver}.${command}`, value: '' })),
    { key: `filter.${driver}.required`, value: 'false' },
  ]);
  return { ...host, ...withEnvConfig(host, settings) };
}

/** The paths in which the index differs from HEAD. */
export function stagedPaths(host: Host): Promise<RawPath[]> {
  return gitFields(host, ['diff-index', '--cached', '--name-only', '--no-renames', '-z', 'HEAD', '--']);
}

/** The changed and untracked files, with the two letters that `git status --short` gives each. */
export async function listStatus(host: Host): Promise<{ state: string; path: RawPath }[]> {
  const options = ['--porcelain', '-z', '--no-renames', '--untracked-files=all', '--ignore-submodules'];
  const fields = await gitFields(host, ['status', ...options]);
  return fields.map((field) => ({ state: field.slice(0, 2), path: field.slice(3) }));
}

/** The files that git would offer to add. */
export function untrackedPaths(host: Host): Promise<RawPath[]> {
  return gitFields(host, ['ls-files', '-z', '--others', '--exclude-standard']);
}

/** The tracked text files that hold one of these texts, as they are on disk. */
export async function trackedFilesWith(host: Host, texts: string[]): Promise<RawPath[]> {
  if (texts.length === 0) return [];
  const options = ['-z', '-I', '--files-with-matches', '--fixed-strings', '--no-color', '--no-recurse-submodules'];
  return gitFields(host, ['grep', ...options, '-f', '-'], { input: `${texts.join('\n')}\n`, accept: [1] });
}
