import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lines, World } from '../support/world.js';

const NAMES = ['a', 'b'];
const name = fc.constantFrom(...NAMES);
const event = fc.oneof(
  fc.record({
    kind: fc.constant('manifest'),
    name,
    pinned: fc.boolean(),
    moved: fc.boolean(),
    history: fc.constantFrom('linear', 'squash'),
  }),
  { weight: 2, arbitrary: fc.record({ kind: fc.constantFrom('release', 'edit'), name }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant('apply'), upgrade: fc.boolean() }) },
  fc.record({ kind: fc.constantFrom('rebase', 'squash-merge', 'fail', 'drop the cache') }),
);

/** Upstream rewrites line 20 of each package's file. The user rewrites line 1, and adds files. */
class Model {
  constructor() {
    this.world = new World();
    this.host = this.world.host();
    this.host.git('checkout', '-qb', 'work');
    this.history = 'linear';
    this.packages = Object.fromEntries(
      NAMES.map((each) => [each, { upstream: this.world.upstream(each), releases: 0, edits: 0, entry: {} }]),
    );
    for (const each of NAMES) this.release({ name: each });
    this.declare();
  }

  declare() {
    const packages = Object.fromEntries(
      Object.entries(this.packages).map(([each, { upstream, entry }]) => [each, { remote: upstream.url, ...entry }]),
    );
    this.host.manifest({ policy: { history: this.history }, hooks: { 'post-apply': 'test ! -e ../fail' }, packages });
  }

  manifest({ name, pinned, moved, history }) {
    this.packages[name].entry = { ...(pinned && { version: 'v1.0' }), ...(moved && { path: `moved/${name}` }) };
    this.history = history;
    this.declare();
  }

  release({ name }) {
    const tag = `v1.${this.packages[name].releases++}`;
    this.packages[name].upstream.release(tag, { 'file.txt': lines({ 20: tag }) });
  }

  edit({ name }) {
    const { path, version } = this.host.lock[name];
    const count = ++this.packages[name].edits;
    this.host.commit({
      [`${path}/file.txt`]: lines({ 1: `edit ${count}`, 20: version }),
      [`${path}/added-${count}`]: `${count}`,
    });
  }

  async apply({ upgrade }) {
    const flags = upgrade ? ['--upgrade'] : [];
    await this.host.apply(...flags);
    expect((await this.host.plan(...flags)).changes).toEqual([]);
    for (const [each, { entry, releases }] of Object.entries(this.packages)) {
      if (upgrade || entry.version) expect(this.host.lock[each].version).toBe(entry.version ?? `v1.${releases - 1}`);
    }
  }

  async fail() {
    this.release({ name: 'a' });
    this.manifest({ name: 'a', pinned: false, moved: false, history: this.history });
    expect((await this.host.write({ '../fail': '' }).refused('apply', '--upgrade', '--yes')).code).toBe('hook-failed');
    this.host.write({ '../fail': null });
  }

  /** Commits any pending manifest edit, and lets main move on. */
  diverge() {
    this.host.git('commit', '-qam', 'Pending', '--allow-empty');
    this.host.git('checkout', '-q', 'main');
    this.host.commit({ [`main-${this.world.tick()}`]: 'x' });
  }

  rebase() {
    // Rebasing squash merges is git subtree's documented hazard.
    if (this.host.git('rev-list', '--merges', 'main..work') !== '') return;
    this.diverge();
    this.host.git('rebase', '-q', 'main', 'work');
  }

  'squash-merge'() {
    this.diverge();
    this.host.git('merge', '-q', '--squash', 'work');
    this.host.git('commit', '-qm', 'Squashed', '--allow-empty');
    this.host.git('checkout', '-qB', 'work');
    this.host.git('reflog', 'expire', '--expire=now', '--all');
    this.host.git('gc', '-q', '--prune=now');
  }

  'drop the cache'() {
    this.world.dropCache();
  }

  checkEdits() {
    for (const [each, { edits }] of Object.entries(this.packages)) {
      const { path, version } = this.host.lock[each];
      expect(this.host.read(`${path}/file.txt`)).toBe(lines({ ...(edits > 0 && { 1: `edit ${edits}` }), 20: version }));
      expect(this.host.files(path)).toHaveLength(edits + 1);
    }
  }
}

test('over random histories, a plan after an apply is empty and no edit is lost', async () => {
  const property = fc.asyncProperty(fc.array(event, { minLength: 10, maxLength: 14 }), async (events) => {
    const model = new Model();
    for (const next of [{ kind: 'apply' }, ...events, { kind: 'apply', upgrade: true }]) {
      await model[next.kind](next);
      model.checkEdits();
    }
  });
  await fc.assert(property, {
    seed: Number(process.env.MODEL_SEED ?? 20261220),
    numRuns: Number(process.env.MODEL_RUNS ?? 1),
    endOnFailure: true,
  });
}, 900_000);
