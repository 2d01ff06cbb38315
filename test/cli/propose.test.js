import fs from 'node:fs';
import { expect, test } from 'vitest';
import { installGh, runWorkflow } from '../support/workflows.js';
import { installed, lines, Repo, World } from '../support/world.js';

function originOf(host) {
  const origin = host.clone('--bare');
  origin.env = { GIT_DIR: origin.dir };
  return origin;
}

function statusesIn({ proposals }) {
  return Object.fromEntries(proposals.map(({ name, status }) => [name, status]));
}

async function withPackages(names, manifest = {}, entries = {}) {
  const world = new World();
  const upstreams = Object.fromEntries(names.map((name) => [name, world.upstreamAt(name)]));
  const host = world.repoAt('host');
  await world.reuse(['propose', names, manifest, entries], async () => {
    for (const name of names) world.upstream(name).release('v1.0', { 'a.txt': lines(), LICENSE: `Terms of ${name}\n` });
    const packages = Object.fromEntries(names.map((name) => [name, { remote: upstreams[name].url, ...entries[name] }]));
    await world
      .host()
      .manifest({ ...manifest, packages })
      .apply();
  });
  return { world, host, ...upstreams };
}

test('three weekly runs of the example workflow', async () => {
  const { world, host, one, two, three } = await withPackages(['one', 'two', 'three']);
  host.commit({ 'vendor/one/a.txt': lines({ 1: 'mine' }), 'vendor/three/a.txt': lines({ 5: 'mine' }) });
  const origin = originOf(host);
  const gh = installGh(world);
  const week = () => {
    world.dropCache();
    return runWorkflow('upgrade.yml', origin.clone('--depth=1'));
  };
  const branches = () => origin.git('for-each-ref', '--format=%(refname:short)', 'refs/heads/espalier').split('\n');

  one.release('v1.1', { 'a.txt': lines({ 20: 'theirs' }) });
  two.release('v1.1');
  three.release('v1.1', { 'a.txt': lines({ 5: 'theirs' }) });
  const first = week();
  expect(first.code, first.output).toBe(3);
  expect(first.output).toContain('espalier upgrade three --on-conflict=markers');
  expect(branches()).toEqual(['espalier/one', 'espalier/two']);
  expect(gh.takeCalls()).toEqual(['create Upgrade one from v1.0 to v1.1', 'create Upgrade two from v1.0 to v1.1']);
  expect(`${origin.git('show', 'espalier/one:vendor/one/a.txt')}\n`).toBe(lines({ 1: 'mine', 20: 'theirs' }));
  const review = origin.clone('--branch=espalier/one');
  expect(runWorkflow('check.yml', review).code).toBe(0);

  // Main moves on, but nothing is released.
  host.commit({ 'README.md': 'More\n' }).git('push', '-q', origin.dir, 'main');
  const before = origin.git('show-ref');
  expect(week().code).toBe(3);
  expect(origin.git('show-ref')).toBe(before);
  expect(gh.takeCalls()).toEqual([]);

  review.commit({ 'main.c': 'adapted\n' }).git('push', '-q');
  one.release('v1.2');
  two.release('v1.2');
  three.release('v1.2', { 'a.txt': lines({ 15: 'theirs' }) });
  const third = week();
  expect(third.code, third.output).toBe(0);
  expect(third.output).toMatch(/^kept +espalier\/one$/m);
  expect(origin.git('rev-parse', 'espalier/one')).toBe(review.head);
  expect(gh.takeCalls()).toEqual(['create Upgrade three from v1.0 to v1.2', 'edit Upgrade two from v1.0 to v1.2']);
  expect(origin.git('rev-parse', 'espalier/two^')).toBe(host.head);
});

test('the check workflow fails on a manifest that was not applied', async () => {
  const { host, declare } = await installed();
  declare({ path: 'elsewhere' });
  expect(runWorkflow('check.yml', host).code).not.toBe(0);
});

test('a proposal touches no file, runs no hook, and is made once', async () => {
  const { lib, host } = await installed({ manifest: { hooks: { 'pre-apply': 'test ! -e dirty' } } });
  lib.release('v1.1', { 'CHANGELOG.md': '# 1.1\nFaster\n' }, { message: 'Thank @alice, and fix #12' });
  host.write({ dirty: 'x', 'vendor/lib/a.txt': 'uncommitted\n' }).git('add', 'dirty');
  const { refs, ...before } = host.snapshot();
  const { proposals } = await host.json('propose', '--signoff');
  expect(proposals).toMatchObject([{ name: 'lib', branch: 'espalier/lib', status: 'created' }]);
  expect(proposals[0].body).toContain('Faster');
  expect(proposals[0].body).toContain('Thank');
  expect(proposals[0].body).not.toMatch(/@alice|#12/);
  expect(host.snapshot()).toMatchObject(before);
  expect(host.git('log', '-1', '--format=%(trailers:key=Signed-off-by)', 'espalier/lib')).toContain('Test User');
  expect(statusesIn(await host.json('propose'))).toEqual({ lib: 'unchanged' });
});

test.each([
  ['files', { 'README.md': 'Adapted\n' }, ['--no-edit']],
  ['message', {}, ['--no-edit', '--trailer', 'Reviewed: yes']],
])('a branch whose %s a person has amended is kept', async (_, files, flags) => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  await host.ok('propose');
  host.git('switch', '-q', 'espalier/lib');
  host.write(files).git('commit', '-qa', '--amend', ...flags);
  const amended = host.head;
  host.git('switch', '-q', 'main');
  lib.release('v1.2');
  expect(statusesIn(await host.json('propose'))).toEqual({ lib: 'kept' });
  expect(host.git('rev-parse', 'espalier/lib')).toBe(amended);
});

test("a branch is made again once a person's commits on it are merged, as a shallow clone finds out", async () => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  await host.ok('propose');
  host.git('switch', '-q', 'espalier/lib');
  host.commit({ 'main.c': 'adapted\n' }).git('switch', '-q', 'main');
  host.git('merge', '-q', '--no-ff', '--no-edit', 'espalier/lib');
  lib.release('v1.2');
  expect(statusesIn(await originOf(host).clone('--depth=1').json('propose', '--push'))).toEqual({ lib: 'updated' });
});

test('a branch gets the notices that it was made without', async () => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  await host.ok('propose');
  expect(statusesIn(await host.json('propose', '--notices', 'NOTICES'))).toEqual({ lib: 'updated' });
  expect(host.git('show', 'espalier/lib:NOTICES')).toContain('lib v1.1');
  expect(statusesIn(await host.json('propose', '--notices', 'NOTICES'))).toEqual({ lib: 'unchanged' });
});

test('names that git would spell alike get a branch each', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'v1.0');
  const host = world.host().manifest({ packages: { 'my lib': lib.url, 'my-lib': lib.url } });
  await host.apply();
  lib.release('v1.1');
  const { proposals } = await host.json('propose');
  expect(proposals.map(({ branch }) => branch)).toEqual([
    expect.stringMatching(/^espalier\/my-lib-\w{7}$/),
    'espalier/my-lib',
  ]);
});

test('a dead remote holds back only its own package', async () => {
  const { host, one, two } = await withPackages(['one', 'two', 'three']);
  two.release('v1.1');
  fs.rmSync(one.dir, { recursive: true });
  const { code, stdout } = await host.run('propose', '--json');
  expect(code).toBe(1);
  expect(statusesIn(JSON.parse(stdout))).toEqual({ one: 'failed', two: 'created' });
});

test('a group that is named is one branch', async () => {
  const { host, one, two } = await withPackages(['one', 'two'], { groups: { both: ['one', 'two'] } });
  one.release('v1.1');
  two.release('v1.1');
  expect(statusesIn(await host.json('propose', 'both'))).toEqual({ both: 'created' });
  expect(host.git('rev-list', '--count', 'main..espalier/both')).toBe('2');
});

test('packages that must move together share a branch', async () => {
  const world = new World();
  const library = (name, version, requires = '') => ({
    [`${name}.el`]: `;; Version: ${version}\n;; Package-Requires: (${requires})\n`,
  });
  const app = world.upstream('app').release('1.0', library('app', '1.0', '(base "1.0")'));
  const base = world.upstream('base').release('1.0', library('base', '1.0'));
  const emacs = { archives: {}, mirrors: [] };
  const host = world.host().manifest({ ecosystem: 'emacs', emacs, packages: { app: app.url, base: base.url } });
  await host.apply();
  app.release('2.0', library('app', '2.0', '(base "2.0")'));
  base.release('2.0', library('base', '2.0'));
  expect(statusesIn(await host.json('propose'))).toEqual({ app: 'created' });
  expect(host.tree('vendor/base', 'espalier/app')).toBe(base.treeOf('2.0'));
});

/** A path that has git, and no gh or glab. */
function pathWithGitAlone(world) {
  const bin = new Repo(world, world.folder('bare-bin'));
  bin.script('git', `PATH="${world.env.PATH}" exec git "$@"`);
  return bin;
}

test('without gh, the branches are pushed and the rest is said', async () => {
  const { world, lib, host } = await installed();
  const origin = originOf(host);
  host.git('remote', 'add', 'forge', origin.dir);
  lib.release('v1.1');
  const env = { PATH: pathWithGitAlone(world).dir };
  const { code, stderr } = await host.runWith(env, 'propose', '--pull-request', '--remote', 'forge');
  expect(code, stderr).toBe(0);
  expect(stderr).toContain('open a pull request yourself for: espalier/lib');
  expect(origin.tree('vendor/lib', 'espalier/lib')).toBe(lib.treeOf('v1.1'));
});

test('glab is asked for a merge request', async () => {
  const { world, lib, host } = await installed();
  host.git('remote', 'add', 'origin', originOf(host).dir);
  lib.release('v1.1');
  const bin = pathWithGitAlone(world);
  bin.script('glab', '[ "$2" = create ] && echo "$1 $2 $3 $4 $5 $6" > "$HOME/asked"; echo "[]"');
  await host.runWith({ PATH: bin.dir }, 'propose', '--pull-request');
  expect(world.home.read('asked')).toBe('mr create --source-branch espalier/lib --target-branch main\n');
});
