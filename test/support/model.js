import { posix } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { followHint } from './hints.js';
import { World } from './world.js';

export const NAMES = ['a', 'b'];
const SLOTS = 30;
const HOOK = 'if test -e ../kill; then kill -9 $PPID; fi; test ! -e ../fail';
/** Each stop may name one more thing to settle. More than this many in a row is a circle. */
const MOST_HINTS = 3;

/** Each edit has a line of its own, and upstream changes only the last, so that only a planned clash conflicts. */
function upstreamText(name, version) {
  const slots = Array.from({ length: SLOTS }, (_, slot) => `${name} slot ${slot}\n-\n-\n`);
  return `main file of ${name}\n${slots.join('')}version ${version}\n`;
}

/** With `shaped`, `a` shares its folder with a file of the user's, and `b` is mapped out of upstream's `src/`. */
const SHAPES = { a: { shared: true }, b: { files: ['src/'] } };

/** A host with two packages, and a record of the edits and of the user's own files that its branch must hold. */
export class Model {
  static async create({ shaped }) {
    const model = new Model();
    const { world } = model;
    if (shaped) {
      model.entries = structuredClone(SHAPES);
      model.upstreamFolders.b = 'src/';
      model.ownFiles.set('vendor/a/own', 'own file 0\n');
    }
    await world.reuse(['model', shaped], async () => {
      world.host();
      if (shaped) model.host.commit(Object.fromEntries(model.ownFiles));
      for (const name of [...NAMES, 'extra']) model.publish(name, 'v1.0', { Makefile: `all: ${name}\n` });
      await model.declare().apply();
      model.host.git('checkout', '-qb', 'work');
    });
    model.applied = model.host.head;
    return model;
  }

  world = new World();
  host = this.world.repoAt('host');
  history = 'linear';
  entries = { a: {}, b: {} };
  upstreamFolders = { a: '', b: '', extra: '' };
  releases = { a: 0, b: 0 };
  edits = [];
  editCount = 0;
  /** What the user has written outside any package, by path. */
  ownFiles = new Map();

  upstream(name) {
    return this.world.upstreamAt(name);
  }

  declare() {
    const packages = NAMES.map((name) => [name, { remote: this.upstream(name).url, ...this.entries[name] }]);
    const hooks = { 'post-apply': HOOK };
    return this.host.manifest({ policy: { history: this.history }, hooks, packages: Object.fromEntries(packages) });
  }

  /** Takes over what a command has written into the manifest. */
  readManifest() {
    const { packages } = parse(this.host.read('espalier.yaml'));
    for (const name of NAMES) this.entries[name] = typeof packages[name] === 'string' ? {} : packages[name];
  }

  /** The lines of a commit that match, each with its file. Patch files are left out. */
  grep(pattern, revision = 'HEAD') {
    const { stdout } = this.host.tryGit(['grep', '-E', pattern, revision, '--', ':!.espalier']);
    return [...stdout.matchAll(/^[^:]+:([^:]+):(.*)$/gm)].map(([, path, line]) => ({ path, line }));
  }

  /** The one place where HEAD holds a package's main file. A second would be a fork of it. */
  fileOf(name) {
    const found = this.grep(`^main file of ${name}$`);
    expect(found).toHaveLength(1);
    return found[0].path;
  }

  /** A mapping may put the main file into `core/`. Moving that alone would take it out of the package. */
  folderOf(name) {
    return posix.dirname(this.fileOf(name)).replace(/\/core$/, '');
  }

  publish(name, tag, more) {
    const files = Object.entries({ [`${name}.txt`]: upstreamText(name, tag), ...more });
    const folder = this.upstreamFolders[name];
    const upstream = tag === 'v1.0' ? this.world.upstream(name) : this.upstream(name);
    upstream.release(tag, Object.fromEntries(files.map(([file, text]) => [folder + file, text])));
  }

  release(name) {
    const tag = `v1.${++this.releases[name]}`;
    this.publish(name, tag, { [`new-in-${name}-${tag}`]: `${name} gained this in ${tag}\n` });
  }

  replaceLine(name, pattern, line, message) {
    const file = this.fileOf(name);
    const text = `${this.host.git('show', `HEAD:${file}`)}\n`;
    this.host.write({ [file]: text.replace(pattern, line) }).git('commit', '-qm', message, '--', file);
  }

  edit(name) {
    const slot = this.editCount++;
    this.replaceLine(name, `${name} slot ${slot}\n`, `${name} edit ${slot}\n`, `Edit ${slot}`);
    this.edits.push(`${name} edit ${slot}`);
  }

  writeOwn(...paths) {
    const files = paths.filter((path) => !this.host.has(path)).map((path) => [path, `own file ${this.world.tick()}\n`]);
    for (const [path, text] of files) this.ownFiles.set(path, text);
    if (files.length > 0) this.host.commit(Object.fromEntries(files), 'Write files of my own');
  }

  /** `git mv` of a folder, with whatever is in it. */
  moveFolder(from, to) {
    this.host.git('mv', from, to);
    this.host.git('commit', '-qm', 'Move a folder');
    const moved = (path) => (path.startsWith(`${from}/`) ? to + path.slice(from.length) : path);
    this.ownFiles = new Map([...this.ownFiles].map(([path, text]) => [moved(path), text]));
  }

  /** Runs the command. If it fails, it must have changed nothing. */
  async attempt(...args) {
    const before = this.host.snapshot();
    const { code, stdout } = await this.host.run(...args, '--json');
    if (code !== 0) expect(this.host.snapshot(), stdout).toEqual(before);
    return JSON.parse(stdout);
  }

  /** Does what a stop says: runs its command, or where it gives none, chooses another `path`. */
  async leadOut(error) {
    const advice = [...error.hints, error.message].find((text) => /espalier (set|adopt|repair|apply)/.test(text));
    if (advice) {
      const failure = await followHint(this.host, advice);
      if (failure) return failure;
      const declared = { ...this.entries };
      this.readManifest();
      // What `adopt` infers fits today's version only.
      if (advice.includes('espalier adopt')) this.entries = declared;
    } else {
      expect(error.hints.join(), error.message).toContain('"path"');
      const [, name] = /\b([ab]): /.exec(error.message);
      this.entries[name].path = `elsewhere-${this.world.tick()}`;
    }
    this.declare();
    return undefined;
  }

  /** Applies the manifest on disk, and follows the hints of any stop on the way. */
  async apply(options = {}) {
    let error;
    for (let hints = 0; hints <= MOST_HINTS; hints++) {
      if (error) {
        if (!/^(folder-moved|path-occupied)$/.test(error.code))
          throw new Error(JSON.stringify({ ...error, message: error.message }));
        error = await this.leadOut(error);
        if (error) continue;
      }
      const before = this.host.snapshot();
      try {
        const { commits } = await this.host.call('apply', options);
        this.checkCommits(commits);
        this.applied = commits.at(-1) ?? this.applied;
        return commits;
      } catch (failure) {
        if (!failure.hints) throw failure;
        expect(this.host.snapshot()).toEqual(before);
        error = failure;
      }
    }
    throw new Error(`the hints do not lead out of: ${error.message}\n${error.hints.join('\n')}`);
  }

  /** Applies the manifest, unless all that has happened since the last apply is edits. */
  async catchUp() {
    const { host } = this;
    this.declare();
    const unchanged =
      host.git('log', '-1', '--format=%H', '--invert-grep', '--grep=^Edit ', '--grep=^Declare$') === this.applied;
    if (!unchanged || host.status !== '') await this.apply();
  }

  /** Also ends an apply, so that no later git move takes it back. */
  commitManifest() {
    this.declare().git('commit', '-qam', 'Declare', '--allow-empty');
  }

  lockAt(revision) {
    const { stdout } = this.host.tryGit(['show', `${revision}:espalier.lock`]);
    return stdout ? JSON.parse(stdout).packages : {};
  }

  /** In each commit of an apply, the entries that it wrote name the version of the files, and own them. */
  checkCommits(commits) {
    for (const commit of commits) {
      const earlier = this.lockAt(`${commit}~`);
      const found = this.grep('^(main file of|version) ', commit);
      for (const [name, entry] of Object.entries(this.lockAt(commit))) {
        if (JSON.stringify(entry) === JSON.stringify(earlier[name])) continue;
        const at = found.findIndex(({ line }) => line === `main file of ${name}`);
        expect([`version ${entry.version}`, 'version clash']).toContain(found[at + 1].line);
        const inFolder = this.host.git('ls-tree', '-r', '--name-only', commit, '--', entry.path).split('\n');
        const owned = entry.owned?.map((file) => posix.join(entry.path, file)) ?? inFolder;
        expect(owned).toContain(found[at].path);
        expect(owned.filter((path) => this.ownFiles.has(path))).toEqual([]);
        const gained = owned.filter((path) => path.includes(`new-in-${name}`));
        expect(gained).toHaveLength(Number(entry.version.split('.')[1]));
      }
    }
  }

  /** No edit is lost, and no file that the user wrote outside a package has changed, moved or gone. */
  check() {
    const found = this.grep('^([ab] edit|own file) ');
    const [edits, own] = [/edit/, /own/].map((kind) => found.filter(({ line }) => kind.test(line)));
    expect(edits.map(({ line }) => line).sort()).toEqual(this.edits.toSorted());
    expect(new Map(own.map(({ path, line }) => [path, `${line}\n`]))).toEqual(this.ownFiles);
    for (const [path, text] of this.ownFiles) expect(this.host.read(path)).toBe(text);
  }
}
