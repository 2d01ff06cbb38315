import fs from 'node:fs';
import { expect, test } from 'vitest';
import { originOf, statusesIn, withPackages, withWorkOnProposal } from '../support/proposals.js';
import { runWorkflow } from '../support/workflows.js';
import { installed, Repo } from '../support/world.js';

test('the check workflow fails on a manifest that was not applied', async () => {
  const { host, declare } = await installed();
  declare({ path: 'elsewhere' });
  expect((await runWorkflow('check.yml', host)).code).not.toBe(0);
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

test('a branch gets the notices that it was made without', async () => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  await host.ok('propose');
  expect(statusesIn(await host.json('propose', '--notices', 'NOTICES'))).toEqual({ lib: 'updated' });
  expect(host.git('show', 'espalier/lib:NOTICES')).toContain('lib v1.1');
  expect(statusesIn(await host.json('propose', '--notices', 'NOTICES'))).toEqual({ lib: 'unchanged' });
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

test('a branch called espalier is named as the cause', async () => {
  const { lib, host } = await installed();
  const origin = originOf(host);
  origin.git('branch', 'espalier', 'main');
  host.git('remote', 'add', 'origin', origin.dir);
  lib.release('v1.1');
  const { code, stdout } = await host.run('propose', '--push');
  expect(code).toBe(1);
  expect(stdout).toContain('the remote has a branch named espalier');
});

test('without a forge, a branch follows releases after a squash-merge with a fix, and is named when obsolete', async () => {
  const { lib, host } = await withWorkOnProposal();
  host.git('merge', '-q', '--squash', 'espalier/lib');
  host.git('commit', '-qm', 'Take it');
  host.commit({ 'main.c': 'adapted further\n' });
  expect(await host.json('propose')).toEqual({ proposals: [], obsolete: [{ name: 'lib', branch: 'espalier/lib' }] });
  lib.release('v1.2');
  expect(statusesIn(await host.json('propose'))).toEqual({ lib: 'updated' });
});
