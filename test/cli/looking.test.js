import fs from 'node:fs';
import { expect, test } from 'vitest';
import { elpaPage, site } from '../support/archives.js';
import { sabotage } from '../support/faults.js';
import { installed, World } from '../support/world.js';

test('list, outdated, versions and log', async () => {
  const world = new World();
  const [lib, tip, dead] = ['lib', 'tip', 'dead'].map((name) => world.upstream(name, 'v1.0'));
  const { url, files } = await site({ 'packages/ink.html': elpaPage(['ink-1.el']), 'packages/ink-1.el': '1' });
  tip.push({ a: '1' });
  const packages = {
    lib: { remote: lib.url, version: '^1' },
    tip: { remote: tip.url, branch: 'main' },
    dead: dead.url,
    ink: `${url}/packages/ink.html`,
  };
  const host = world.host().manifest({ packages, groups: { core: ['lib'] } });
  await host.apply();
  host.commit({ 'vendor/lib/mine': 'x' });
  lib.release('v1.1').release('v2.0').push({ a: '1' }, { message: 'Tidy \x1b[2Jup' });
  tip.push({ a: '2' }, { from: 'v1.0' });
  tip.push({ a: '3' });
  files['packages/ink.html'] = elpaPage(['ink-3.el', 'ink-2.el.lz', 'ink-1.el.lz']);
  fs.rmSync(dead.dir, { recursive: true });
  const shown = async (...args) => (await host.run(...args)).stdout.replace(/\b[0-9a-f]{7}\b/g, 'abc1234');

  expect(await shown('outdated')).toMatchInlineSnapshot(`
    "Package  Current       Upgrade
    dead     v1.0          no answer
    ink      1             3             2 releases ahead, 4 years newer
    lib      v1.0          v1.1          1 commit ahead, 4 days newer
    tip      main@abc1234  main@abc1234  2 commits ahead, 1 behind, 5 days newer

    Also upstream, but an upgrade would not take it:
    lib  release v2.0         2 commits ahead, 5 days newer
    lib  branch main@abc1234  3 commits ahead, 6 days newer
    tip  release v1.0         1 commit behind, 2 days older

    lib: v2.0 is held back by "version: ^1"
    "espalier upgrade" would change 3 packages.
    "
  `);
  fs.renameSync(`${world.dir}/upstreams`, `${world.dir}/away`);
  expect((await host.run('outdated', '--exit-code', 'lib')).code).toBe(2);
  expect(await shown('list')).toMatchInlineSnapshot(`
    "Package  Version       Policy         Method  Latest
    dead     v1.0          stable         git
    ink      1             stable         elpa    3
    lib      v1.0          stable ^1      git     v2.0          edited; group core
    tip      main@abc1234  unstable main  git     main@abc1234
    "
  `);
  expect(await shown('log', 'lib', '--unstable')).toMatchInlineSnapshot(`
    "lib v1.0 -> main@abc1234: 3 commits
    abc1234  2023-11-21  Tidy \\x1b[2Jup
    abc1234  2023-11-20  (v2.0) Release v2.0
    abc1234  2023-11-19  (v1.1) Release v1.1
    "
  `);
  expect((await host.json('outdated', 'lib', '--refresh')).packages).toMatchObject([
    { stale: true, error: expect.stringContaining('cannot reach'), stable: { version: 'v2.0' } },
  ]);
  fs.renameSync(`${world.dir}/away`, `${world.dir}/upstreams`);
  expect((await shown('versions', 'lib')).replace(/\d+ years ago/g, 'N years ago')).toMatchInlineSnapshot(`
    "Release  Age          Date
    v2.0     N years ago  2023-11-20  not allowed by the manifest
    v1.1     N years ago  2023-11-19
    v1.0     N years ago  2023-11-15  locked

    Branch  Age          Date
    main    N years ago  2023-11-21  default
    "
  `);
  lib.release('v2.1');
  expect([(await host.json('log', 'lib')).to, (await host.json('log', 'lib', '--refresh')).to]).toEqual([
    'v2.0',
    'v2.1',
  ]);
});

test('cache dir, prune and clean touch only what is ours', async () => {
  const { world, host } = await installed();
  fs.writeFileSync(`${world.cache}/other`, '');
  expect((await host.ok('cache', 'dir')).stdout).toBe(`${world.cache}\n`);
  expect((await host.ok('cache', 'prune')).stdout).toBe('Removed 0 entries, 0.0 MB.\n');
  expect([(await host.json('cache', 'clean')).removed, fs.readdirSync(world.cache)]).toEqual([2, ['other']]);
});

test('outdated shows the versions even where the history cannot be fetched', async () => {
  const { world, lib, host } = await installed();
  lib.release('v1.1');
  const env = sabotage(world, { command: 'fetch', action: 'echo fatal: refused >&2; exit 128', always: true });
  const { stdout } = await host.runWith(env, 'outdated');
  expect(stdout).toMatch(/^lib +v1.0 +v1.1$/m);
});
