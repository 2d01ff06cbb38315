import { expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { Forge } from '../support/forge.js';
import { originOf, statusesIn, withPackages, withWorkOnProposal } from '../support/proposals.js';
import { runWorkflow } from '../support/workflows.js';
import { installed, lines, World } from '../support/world.js';

test.skipIf(!has('gh'))('three weekly runs of the example workflow', async () => {
  const { world, host, one, two, three } = await withPackages(['one', 'two', 'three']);
  host.commit({ 'vendor/one/a.txt': lines({ 1: 'mine' }), 'vendor/three/a.txt': lines({ 5: 'mine' }) });
  const forge = await Forge.start(world, host);
  const { origin } = forge;
  const week = () => {
    world.dropCache();
    return runWorkflow('upgrade.yml', forge.clone('--depth=1'));
  };
  const branches = () => origin.git('for-each-ref', '--format=%(refname:short)', 'refs/heads/espalier').split('\n');

  one.release('v1.1', { 'a.txt': lines({ 20: 'theirs' }) });
  two.release('v1.1');
  three.release('v1.1', { 'a.txt': lines({ 5: 'theirs' }) });
  const first = await week();
  expect(first.code, first.output).toBe(3);
  expect(first.output).toContain('espalier upgrade three --on-conflict=markers');
  expect(branches()).toEqual(['espalier/one', 'espalier/two']);
  expect(forge.titles).toEqual(['main: Upgrade one from v1.0 to v1.1', 'main: Upgrade two from v1.0 to v1.1']);
  expect(forge.takeWrites()).toHaveLength(2);
  expect(`${origin.git('show', 'espalier/one:vendor/one/a.txt')}\n`).toBe(lines({ 1: 'mine', 20: 'theirs' }));
  const review = origin.clone('--branch=espalier/one');
  expect((await runWorkflow('check.yml', review)).code).toBe(0);

  // Main moves on, but nothing is released.
  host.commit({ 'README.md': 'More\n' }).git('push', '-q', origin.dir, 'main');
  const before = origin.git('show-ref');
  expect((await week()).code).toBe(3);
  expect(origin.git('show-ref')).toBe(before);
  expect(forge.takeWrites()).toEqual([]);

  review.commit({ 'main.c': 'adapted\n' }).git('push', '-q');
  one.release('v1.2');
  two.release('v1.2');
  three.release('v1.2', { 'a.txt': lines({ 15: 'theirs' }) });
  const third = await week();
  expect(third.code, third.output).toBe(0);
  expect(third.output).toMatch(/^kept +espalier\/one$/m);
  expect(origin.git('rev-parse', 'espalier/one')).toBe(review.head);
  expect(forge.titles).toEqual([
    'main: Upgrade one from v1.0 to v1.1',
    'main: Upgrade two from v1.0 to v1.2',
    'main: Upgrade three from v1.0 to v1.2',
  ]);
  expect(origin.git('rev-parse', 'espalier/two^')).toBe(host.head);
});

test("a branch is made again once a person's commits on it are merged, as a shallow clone finds out", async () => {
  const { lib, host } = await withWorkOnProposal();
  host.git('merge', '-q', '--no-ff', '--no-edit', 'espalier/lib');
  lib.release('v1.2');
  expect(statusesIn(await originOf(host).clone('--depth=1').json('propose', '--push'))).toEqual({ lib: 'updated' });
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

test('--notices replaces nothing in the last commit but a file', async () => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  host.commit({ 'docs/a.txt': 'a' }).write({ docs: null });
  for (const path of ['docs', 'README.md/NOTICES']) {
    const { code, stdout, stderr } = await host.run('propose', '--notices', path);
    expect(code).toBe(1);
    expect(stdout + stderr).toContain('is in its way');
  }
  expect(host.git('branch', '--list', 'espalier/*')).toBe('');
});

test('--subdir proposes an upgrade whose folder upstream has moved, and the base stays as it is', async () => {
  const { lib, host } = await installed({ files: { 'pkg/a.py': lines() }, entry: { subdir: 'pkg' } });
  host.commit({ 'vendor/lib/a.py': lines({ 1: 'mine' }) });
  lib.release('v1.1', { pkg: null, 'src/pkg/a.py': lines({ 20: 'new' }) });
  expect((await host.run('propose')).stdout).toContain('espalier propose lib --subdir src/pkg');
  const propose = async () => statusesIn(await host.json('propose', 'lib', '--subdir', 'src/pkg'));
  expect(Object.values(await propose()).join()).toContain('created');
  expect(Object.values(await propose()).join()).toContain('unchanged');
  expect(host.status).toBe('');
  await host.ok('verify');
  host.git('merge', '-q', 'espalier/lib');
  expect(host.read('vendor/lib/a.py')).toBe(lines({ 1: 'mine', 20: 'new' }));
  await host.ok('plan', '--exit-code');
});
