import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { codeLayoutOf } from '../ecosystems/code-layout.js';
import type { Builder, BuildTarget } from '../ecosystems/ecosystem.js';
import { statePath } from '../git/host/host.js';
import { type IndexEntry, listIndex, notIgnored } from '../git/host/index-file.js';
import { moveFile, WorkTree } from '../git/host/work-tree.js';
import { filesOf, sameFile } from '../git/plumbing/placed.js';
import { fromRoot } from '../state/check-values.js';
import { neighboursIn } from '../state/lock/dependencies.js';
import type { Lock } from '../state/lock/lock.js';
import { orderByDependency } from '../state/lock/order.js';
import { specOf } from '../state/manifest/manifest.js';
import { lstatIfPresent, removeTree } from '../support/files.js';
import { Footprint } from '../support/footprint.js';
import { present } from '../support/invariants.js';
import { ancestors, fromRaw, onDisk, type RawPath, toRaw } from '../support/paths.js';
import type { BuildContext, Replaced } from './context.js';
import { guardFiles } from './guard-files.js';
import { type Outputs, readOutputs, stampOf, writeOutputs } from './outputs.js';
import { runBuild } from './run-build.js';
import { saveTextFiles } from './save-text.js';
import { staleModules } from './stale-modules.js';

/** Builds packages, and clears what earlier builds left. Until `keep`, all of it can be taken back. */
class Builds {
  private readonly outputs: Outputs;
  /** The old outputs that were moved to `asideFolder`, from where `takeBack` restores them. */
  private readonly displaced: RawPath[] = [];
  private readonly made: RawPath[] = [];
  private readonly asideFolder: string;
  private entries: Promise<IndexEntry[]> | undefined;

  constructor(
    private readonly context: BuildContext,
    private readonly builder: Builder | undefined,
  ) {
    this.outputs = readOutputs(context.host);
    this.asideFolder = statePath(context.host, 'displaced');
  }

  private tracked(): Promise<IndexEntry[]> {
    this.entries ??= listIndex(this.context.host);
    return this.entries;
  }

  private async untrackedIn(folders: string[]): Promise<RawPath[]> {
    const tracked = new Set((await this.tracked()).map(({ path }) => path));
    const disk = new WorkTree(this.context.host.root);
    const known = [...tracked, ...[...this.outputs.values()].flatMap((files) => [...files.keys()])];
    const spell = disk.speller(known.flatMap((path) => [path, ...ancestors(path)]));
    const files = [...new Set(folders)].flatMap((folder) => disk.list(toRaw(folder)));
    return [...new Set(files.map(spell))].filter((path) => !tracked.has(path));
  }

  private isCompiled(path: RawPath): boolean {
    return this.builder?.sourceOf(path) !== undefined;
  }

  /**
   * Whether a file is an output that may be deleted. One that was written to after its build, such as a generated
   * config.h, may hold the user's work.
   */
  private isDisposable(name: string, path: RawPath): boolean {
    const stamp = this.outputs.get(name)?.get(path);
    return stamp !== undefined && (this.isCompiled(path) || stamp === stampOf(this.context.host, path));
  }

  private displace(paths: RawPath[]): void {
    const { root } = this.context.host;
    for (const path of paths) {
      moveFile(root, this.asideFolder, path);
      this.displaced.push(path);
    }
    new WorkTree(root).prune(paths);
  }

  /** Removes compiled files whose source has changed or gone, and our own outputs in folders that a package has left. */
  async clearStale(packages: Replaced[]): Promise<void> {
    const { scratchRepo } = this.context;
    for (const replaced of packages.filter(({ name }) => this.builder || this.outputs.has(name))) {
      const { name } = replaced;
      const before = await filesOf(scratchRepo, [replaced.before]);
      const after = await filesOf(scratchRepo, [replaced.after]);
      const folder = Footprint.of(replaced.after ? [{ folder: toRaw(replaced.after.path) }] : []);
      const stays = (path: RawPath) => folder.contains(path);
      const isStale = (path: RawPath) => {
        const source = this.builder?.sourceOf(path);
        // A file compiled against changed macros is stale too, so all of our own compiled files go.
        return source === undefined
          ? this.isDisposable(name, path) && !stays(path)
          : this.isDisposable(name, path) || (before.has(source) && !sameFile(before.get(source), after.get(source)));
      };
      const untracked = await this.untrackedIn(replaced.folders);
      const isRewritten = replaced.before && replaced.after && replaced.before.tree !== replaced.after.tree;
      const change = { name, before, after, untracked, isOutput: (path: RawPath) => this.isDisposable(name, path) };
      const modules = isRewritten && this.builder ? staleModules(this.context.runtime, this.builder, change) : [];
      const stale = new Set([...untracked.filter(isStale), ...modules]);
      this.displace([...stale]);
      this.outputs.set(
        name,
        new Map([...(this.outputs.get(name) ?? [])].filter(([path]) => stays(path) && !stale.has(path))),
      );
    }
  }

  /**
   * The untracked files in packages that may be the user's work: those that `git status` would show, and outputs that
   * were edited.
   */
  private async usersFiles(packages: [name: string, folder: string][]): Promise<RawPath[]> {
    const untracked = await this.untrackedIn(packages.map(([, folder]) => folder));
    const edited = packages.flatMap(([name]) =>
      [...(this.outputs.get(name)?.keys() ?? [])].filter((path) => !this.isDisposable(name, path)),
    );
    const sources = untracked.filter((path) => !this.isCompiled(path));
    return [...new Set([...(await notIgnored(this.context.host, sources)), ...edited])];
  }

  private async buildOne(target: BuildTarget, all: BuildTarget[], path: string, manualsOnly: boolean): Promise<void> {
    const { runtime, host, scratchRepo, project } = this.context;
    const { name } = target;
    const untracked = await this.untrackedIn([path]);
    const isShared = specOf(project.manifest, name).filter.shared;
    const isOrphan = (file: RawPath) => {
      const source = this.builder?.sourceOf(file);
      // In a shared folder, a compiled file with no source may be someone else's.
      return source !== undefined && !isShared && !lstatIfPresent(onDisk(host.root, source));
    };
    const isOld = (file: RawPath) => this.isDisposable(name, file) || isOrphan(file);
    // The package's own command does not run for the manuals alone, so those that it has made stay.
    const isMadeAgain = (file: RawPath) => !manualsOnly || (!target.hasBuildCommand && this.builder?.isManual(file));
    const old = new Set(untracked.filter((file) => isOld(file) && isMadeAgain(file)));
    this.displace([...old]);
    const others = new Set(untracked.filter((file) => !old.has(file)));
    const { build } = specOf(project.manifest, name);
    try {
      await runBuild({
        runtime,
        builder: this.builder,
        target,
        all,
        command: typeof build === 'string' ? build : undefined,
        manualsOnly,
        directory: join(project.dir, project.manifest.directory),
        scratch: scratchRepo.scratchPath(),
      });
    } finally {
      const made = (await this.untrackedIn([path])).filter((file) => !others.has(file));
      this.made.push(...made);
      const edited = [...(this.outputs.get(name) ?? [])].filter(([file]) => others.has(file));
      this.outputs.set(name, new Map([...edited, ...made.map((file) => [file, stampOf(host, file)] as const)]));
    }
  }

  /** Builds the named packages of a lock, dependencies first. Returns those that are checked out, and so were built. */
  async run(lock: Lock, names: string[], { manualsOnly = false } = {}): Promise<string[]> {
    if (names.length === 0) return [];
    const { host, project, runtime } = this.context;
    const entries = (await this.tracked()).filter(({ skipped }) => !skipped);
    const pathOf = (name: string) => fromRoot(project.folder, present(lock.get(name)?.path, 'the locked path'));
    const all = [...lock].map(([name, entry]): BuildTarget => {
      const prefix = toRaw(`${pathOf(name)}/`);
      const files =
        entry.owned ??
        entries.flatMap(({ path }) => (path.startsWith(prefix) ? fromRaw(path.slice(prefix.length)) : []));
      return { name, dir: join(host.root, pathOf(name)), files, ...codeLayoutOf(project.manifest, name, entry) };
    });
    const targets = orderByDependency(names, neighboursIn(lock)).flatMap((name) =>
      all.filter((target) => target.name === name && target.files.length > 0 && lstatIfPresent(target.dir)),
    );
    const folders = Footprint.of(targets.map(({ name }) => ({ folder: toRaw(pathOf(name)) })));
    const watched = entries.filter(({ path }) => folders.contains(path));
    await guardFiles(
      this.context,
      { tracked: watched, untracked: await this.usersFiles(targets.map(({ name }) => [name, pathOf(name)])) },
      async () => {
        for (const target of targets)
          await runtime.reporter.phase(`Building ${target.name}`, () =>
            this.buildOne(target, all, pathOf(target.name), manualsOnly),
          );
      },
    );
    return targets.map(({ name }) => name);
  }

  /** Hides the outputs from git, so that hooks that follow see a clean work tree. */
  hide(): void {
    writeOutputs(this.context.host, this.outputs);
  }

  keep(): void {
    this.hide();
    const made = new Set(this.made);
    saveTextFiles(
      this.context,
      this.builder,
      this.asideFolder,
      this.displaced.filter((path) => !made.has(path)),
    );
    removeTree(this.asideFolder);
  }

  takeBack(previous: Outputs): void {
    const { host } = this.context;
    const displaced = new Set(this.displaced);
    saveTextFiles(
      this.context,
      this.builder,
      host.root,
      this.made.filter((path) => !displaced.has(path)),
    );
    for (const path of this.made) rmSync(onDisk(host.root, path), { force: true });
    new WorkTree(host.root).prune(this.made);
    for (const path of this.displaced) moveFile(this.asideFolder, host.root, path);
    writeOutputs(host, previous);
    removeTree(this.asideFolder);
  }
}

/** Runs `work`, and takes its builds back if it fails. */
export async function withBuilds<T>(
  context: BuildContext,
  builder: Builder | undefined,
  work: (builds: Builds) => Promise<T>,
): Promise<T> {
  const previous = readOutputs(context.host);
  const builds = new Builds(context, builder);
  try {
    const result = await work(builds);
    builds.keep();
    return result;
  } catch (error) {
    builds.takeBack(previous);
    throw error;
  }
}
