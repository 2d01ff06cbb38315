import { expect, test, vi } from 'vitest';
import { installed, World } from '../support/world.js';

test('hooks nest in order, and get their facts as variables', async () => {
  const world = new World();
  const lib = world.upstream('lib').release('x$(>owned)');
  const log = (label) =>
    `echo "${label} $ESPALIER_HOOK $ESPALIER_ACTION $ESPALIER_PACKAGE $ESPALIER_PATH $(ls vendor 2>/dev/null)" >> ../log`;
  const hooks = (label, events) =>
    Object.fromEntries(events.flatMap((event) => ['pre', 'post'].map((when) => [`${when}-${event}`, log(label)])));
  const own = { ...hooks('own', ['install', 'remove']), 'post-apply': ['echo "$ESPALIER_TO_VERSION"'] };
  const host = world.host().manifest({
    hooks: hooks('top', ['apply', 'action']),
    packages: { lib: { remote: lib.url, ref: lib.git('tag'), hooks: own } },
  });
  await host.plan();
  expect(host.has('../log')).toBe(false);
  const { stdout, stderr } = await host.ok('apply', '--yes', '--json');
  expect([JSON.parse(stdout).commits.length, stderr, host.has('owned')]).toEqual([1, `${lib.git('tag')}\n`, false]);
  expect(host.read('../log').split(/ *\n/)).toEqual([
    'top pre-apply',
    'top pre-action install lib vendor/lib',
    'own pre-install install lib vendor/lib',
    'own post-install install lib vendor/lib lib',
    'top post-action install lib vendor/lib lib',
    'top post-apply    lib',
    '',
  ]);
});

test('what a failing hook wrote in the packages is saved, not deleted', async () => {
  const world = new World();
  const hooks = { 'post-apply': 'echo patched > vendor/lib/version.txt; echo built > vendor/lib/out; false' };
  const host = world.host({ empty: true }).manifest({ hooks, packages: { lib: world.upstream('lib', 'v1').url } });
  const before = host.snapshot();
  const { stderr } = await host.run('apply', '--yes');
  const saved = /saved in .*(\.git\S+):/.exec(stderr)[1];
  expect(stderr.match(/saved\//g)).toHaveLength(1);
  expect(host.snapshot()).toEqual(before);
  expect([host.read(`${saved}/vendor/lib/version.txt`), host.read(`${saved}/vendor/lib/out`)]).toEqual([
    'patched\n',
    'built\n',
  ]);
});

test('a commit made on top of the apply is never thrown away', async () => {
  const { lib, host, declare } = await installed();
  lib.release('v1.1');
  declare({}, { hooks: { 'post-apply': 'git commit -q --allow-empty -m Mine; false' } });
  expect((await host.run('apply', '--upgrade', '--yes')).stderr).toContain('was not undone');
  expect([host.subjects(1), host.status]).toEqual([['Mine'], '']);
});

test('a file that a pre hook changes stops the apply, and stays', async () => {
  const { lib, host, declare } = await installed();
  lib.release('v1.1', { 'a.txt': 'new' });
  declare({}, { hooks: { 'pre-apply': 'echo mine > vendor/lib/a.txt' } });
  expect((await host.run('apply', '--upgrade', '--yes')).stderr).toContain('uncommitted changes');
  expect([host.read('vendor/lib/a.txt'), host.lock.lib.version]).toEqual(['mine\n', 'v1.0']);
});

test.each(['SIGINT', 'SIGTERM'])(
  '%s during a hook rolls back, and a second apply is refused meanwhile',
  async (signal) => {
    const { lib, host, declare } = await installed();
    lib.release('v1.1');
    const before = declare({}, { hooks: { 'post-apply': 'touch ../started; sleep 100; true' } }).snapshot();
    const running = host.start(['apply', '--upgrade', '--yes']);
    await vi.waitUntil(() => host.has('../started'), { timeout: 30_000 });
    expect((await host.rejected('apply')).code).toBe('busy');
    running.child.kill(signal);
    expect(await running).toMatchObject({ code: 1, stderr: expect.stringContaining('rolled back') });
    expect(host.snapshot()).toEqual(before);
  },
);
