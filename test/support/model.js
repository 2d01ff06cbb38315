import { expect } from 'vitest';
import { World } from './world.js';

export const NAMES = ['a', 'b'];
const SLOTS = 30;
const HOOK = 'if test -e ../kill; then kill -9 $PPID; fi; test ! -e ../fail';

/** Each edit has a line of its own, and upstream changes only the last, so that only a planned clash conflicts. */
function upstreamText(name, version) {
  const slots = Array.from({ length: SLOTS }, (_, slot) => `${name} slot ${slot}\n-\n-\n`);
  return `${slots.join('')}version ${version}\n`;
}

/** With `shaped`, `a` shares its folder with a file of the user's, and `b` is mapped out of upstream's `src/`. */
const SHAPES = { a: { shared: true }, b: { files: ['src/'] } };

/** A host with two packages, and a record of the edits that its branch must hold. */
export class Model {
  static async create({ shaped }) {
    const model = new Model();
    const { world } = model;
    model.shapes = shaped ? SHAPES : {};
    await world.reuse(['model', shaped], async () => {
      world.host();
      if (shaped) model.host.commit({ 'vendor/a/own': 'own' });
      for (const name of [...NAMES, 'extra']) model.publish(name, 'v1.0', {});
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
  releases = { a: 0, b: 0 };
  edits = [];
  editCount = 0;

  upstream(name) {
    return this.world.upstreamAt(name);
  }

  declare() {
    const packages = NAMES.map((name) => [
      name,
      { remote: this.upstream(name).url, ...this.shapes[name], ...this.entries[name] },
    ]);
    const hooks = { 'post-apply': HOOK };
    return this.host.manifest({ policy: { history: this.history }, hooks, packages: Object.fromEntries(packages) });
  }

  /** The one place where HEAD holds a package's file. */
  fileOf(name) {
    const found = this.host.files('').filter((path) => path.endsWith(`/${name}.txt`));
    expect(found).toHaveLength(1);
    return found[0];
  }

  folderOf(name) {
    return this.fileOf(name).slice(0, -`/${name}.txt`.length);
  }

  publish(name, tag, more) {
    const files = Object.entries({ [`${name}.txt`]: upstreamText(name, tag), ...more });
    const folder = this.shapes[name]?.files?.[0] ?? '';
    const upstream = tag === 'v1.0' ? this.world.upstream(name) : this.upstream(name);
    upstream.release(tag, Object.fromEntries(files.map(([file, text]) => [folder + file, text])));
  }

  release(name) {
    const tag = `v1.${++this.releases[name]}`;
    this.publish(name, tag, { [`new-in-${tag}`]: `${name} ${tag}` });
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

  /** Runs the command. If it fails, it must have changed nothing. */
  async attempt(...args) {
    const before = this.host.snapshot();
    const { code, stdout } = await this.host.run(...args, '--json');
    if (code !== 0) expect(this.host.snapshot(), stdout).toEqual(before);
    return JSON.parse(stdout);
  }

  /** Applies the manifest on disk. A folder that was moved without a word is declared once Espalier has named it. */
  async apply(options = {}) {
    const before = this.host.snapshot();
    try {
      const { commits } = await this.host.call('apply', options);
      this.checkCommits(commits);
      this.applied = commits.at(-1) ?? this.applied;
      return commits;
    } catch (error) {
      if (error.code !== 'folder-moved') throw error;
      expect(this.host.snapshot()).toEqual(before);
      const [, name, path] = /the lock has (\w+) in .* are in (\S+)/.exec(error.message);
      expect(path).toBe(this.folderOf(name));
      expect(this.entries[name].path).not.toBe(path);
      this.entries[name].path = path;
      this.declare();
      return this.apply(options);
    }
  }

  /** Applies the manifest, unless all that has happened since the last apply is edits. */
  async catchUp() {
    const { host } = this;
    this.declare();
    const unchanged =
      host.git('log', '-1', '--format=%H', '--invert-grep', '--grep=^Edit ', '--grep=^Declare$') === this.applied;
    if (!unchanged || host.status !== '') await this.apply();
  }

  lockAt(revision) {
    return JSON.parse(this.host.git('show', `${revision}:espalier.lock`)).packages;
  }

  /** In each commit of an apply, the entries that it wrote name the version of the files. */
  checkCommits(commits) {
    for (const commit of commits) {
      const earlier = this.lockAt(`${commit}~`);
      for (const [name, entry] of Object.entries(this.lockAt(commit))) {
        if (JSON.stringify(entry) === JSON.stringify(earlier[name])) continue;
        const text = this.host.git('show', `${commit}:${entry.path}/${name}.txt`);
        expect([`version ${entry.version}`, 'version clash']).toContain(text.split('\n').at(-1));
        const added = this.host.git('ls-tree', '--name-only', `${commit}:${entry.path}`).match(/^new-in-.*/gm) ?? [];
        expect(added).toHaveLength(Number(entry.version.split('.')[1]));
      }
    }
  }

  checkEdits() {
    const found = this.host.tryGit(['grep', '-h', '^[ab] edit ', 'HEAD', '--', '*.txt']).stdout;
    expect(found.split('\n').filter(Boolean).sort()).toEqual(this.edits.toSorted());
    if (this.shapes.a) this.checkOwnFile();
  }

  /** Only the user moves the file that no package owns, and nothing changes it. */
  checkOwnFile() {
    const found = this.host.files('').filter((path) => path.endsWith('/own'));
    expect(found).toEqual([expect.stringMatching(/^(vendor\/a|ext-\d+)\/own$/)]);
    expect(this.host.read(found[0])).toBe('own');
  }
}
