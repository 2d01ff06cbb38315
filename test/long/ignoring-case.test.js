import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { sabotage } from '../support/faults.js';
import { lines, Repo, World, warningCodes } from '../support/world.js';

const APPLY = ['apply', '--upgrade', '--yes'];

/** A folder on a disk that ignores case: the usual one on macOS and Windows, and an NTFS image on Linux. */
function makeDisk() {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'espalier-disk-')));
  const disk = join(folder, 'disk');
  fs.mkdirSync(disk);
  const ignoresCase = () => {
    fs.mkdirSync(join(disk, 'probe'), { recursive: true });
    return fs.existsSync(join(disk, 'PROBE'));
  };
  const needsImage = !ignoresCase();
  if (needsImage) {
    const mount = 'truncate -s 200M image && mkntfs -FQq image && lowntfs-3g -o ignore_case image disk';
    spawnSync('sh', ['-c', mount], { cwd: folder, stdio: 'ignore' });
  }
  afterAll(() => {
    if (needsImage) spawnSync('umount', ['--lazy', disk]);
    fs.rmSync(folder, { recursive: true, force: true });
  });
  return ignoresCase() ? disk : undefined;
}

const disk = makeDisk();

/** The host and the cache lie on that disk, and the upstream does not. */
function setUp(files) {
  const world = new World();
  const dir = join(disk, randomUUID());
  world.env.ESPALIER_CACHE_DIR = `${dir}-cache`;
  fs.mkdirSync(dir);
  const host = new Repo(world, dir);
  host.git('init', '-q');
  host.commit({ 'own.txt': 'A project\n' });
  const lib = world.upstream('lib').release('v1.0', { 'a.txt': lines(), ...files });
  const declare = (entry = {}, top = {}) => host.manifest({ ...top, packages: { lib: { remote: lib.url, ...entry } } });
  return { world, host, lib, declare };
}

/** Each has upstream's first files, its next ones, and the manifest's entry before and after. */
const CHANGES = {
  'a file is renamed by case': [{ Notes: 'same' }, { Notes: null, NOTES: 'same' }],
  'a file is renamed by case and changed': [{ Notes: 'old' }, { Notes: null, NOTES: 'new' }],
  'a name that is not ASCII changes its case': [{ Étude: 'same' }, { Étude: null, étude: 'same' }],
  'a folder is renamed by case': [
    { 'Src/a': 'a', 'Src/b': 'b' },
    { Src: null, 'src/a': 'a', 'src/b': 'new' },
  ],
  'a file becomes a folder of another case': [{ Build: 'file' }, { Build: null, 'build/x': 'x' }],
  'a folder becomes a file of another case': [{ 'build/X': 'x' }, { build: null, Build: 'file' }],
  'one of two names that are one file goes': [{ Notes: 'upper', notes: 'lower' }, { notes: null }],
  'the other of two names that are one file goes': [{ Notes: 'upper', notes: 'lower' }, { Notes: null }],
  'files come and go': [{ Old: 'old' }, { Old: null, New: 'new' }],
  'the package moves to another case': [{ Notes: 'x' }, {}, { path: 'vendor/lib' }, { path: 'vendor/LIB' }],
  'the package moves': [{ Notes: 'x' }, {}, {}, { path: 'Other/Lib' }],
  'a shared file is renamed by case': [{ Notes: 'x' }, { Notes: null, NOTES: 'y' }, { shared: true }, { shared: true }],
};

async function pending([first, next, before, after], top) {
  const scene = setUp(first);
  await scene.declare(before).apply();
  scene.host.commit({ 'vendor/lib/a.txt': lines({ 1: 'mine' }) });
  scene.lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }), ...next });
  scene.declare(after, top);
  return { ...scene, before: scene.host.snapshot() };
}

function expectRestored({ host, before }) {
  expect(host.snapshot()).toEqual(before);
  expect(host.has('.git/espalier/saved')).toBe(false);
}

test.runIf(process.env.CI && process.getuid?.() === 0)('a disk that ignores case is at hand', () => {
  expect(disk).toBeDefined();
});

describe.runIf(disk).each(Object.entries(CHANGES))('where case is ignored, and %s', (_, change) => {
  test('a failure is undone, the upgrade works, and so does its rollback', async () => {
    const scene = await pending(change, { hooks: { 'post-apply': 'exit 1' } });
    const { host, lib } = scene;
    expect((await host.rejected('apply', { upgrade: true })).message).toContain('the repository is as it was');
    expectRestored(scene);

    await host.call('apply', { upgrade: true, hooks: false });
    const { path } = host.lock.lib;
    expect(host.status).toBe('');
    expect(host.files(path)).toEqual(
      lib.git('-c', 'core.quotePath=false', 'ls-tree', '-r', '--name-only', 'v1.1').split('\n'),
    );
    expect(host.read(`${path}/a.txt`)).toBe(lines({ 1: 'mine', 20: 'new' }));

    await host.ok('rollback', '--yes', '--no-hooks');
    expect(host.lock.lib.version).toBe('v1.0');
    expect(host.git('ls-files', '--deleted')).toBe('');
  });

  test('a conflict is aborted, and then resolved', async () => {
    const scene = await pending(change);
    const { host, lib } = scene;
    lib.release('v1.2', { 'a.txt': lines({ 1: 'theirs' }) });
    const stop = async () => expect((await host.run(...APPLY, '--on-conflict=markers')).code).toBe(3);
    await stop();
    await host.ok('apply', '--abort');
    expectRestored(scene);

    await stop();
    const file = `${host.lock.lib.path}/a.txt`;
    host.write({ [file]: 'both' }).git('add', '--update');
    await host.ok('apply', '--continue');
    expect(host.status).toBe('');
  });

  test.each(['before', 'after'])('a kill %s the checkout is recovered from', async (when) => {
    const scene = await pending(change);
    const action = `${when === 'after' ? 'real "$@"; ' : ''}kill -9 $PPID; exit 1`;
    const killed = await scene.host.start(APPLY, { env: sabotage(scene.world, { command: 'read-tree', action }) });
    expect(killed.signal).toBe('SIGKILL');
    expect((await scene.host.run('apply')).stderr).toContain('its changes were undone');
    expectRestored(scene);
  });
});

describe.runIf(disk)('where case is ignored', () => {
  test('an install and a removal are undone', async () => {
    const { host, declare } = setUp({ 'Src/Notes': 'x' });
    const hooks = { 'post-apply': 'exit 1' };
    await declare({}, { hooks }).rejected('apply');
    await host.call('apply', { hooks: false });
    await host.manifest({ hooks, packages: {} }).rejected('apply');
    expect(host.has('.git/espalier/saved')).toBe(false);
  });

  test("an untracked file is not overwritten under upstream's spelling", async () => {
    const { host, lib, declare } = setUp({});
    await declare().apply();
    lib.release('v1.1', { NOTES: 'theirs' });
    host.write({ 'vendor/lib/Notes': 'mine' });
    expect((await host.rejected('apply', { upgrade: true })).code).toBe('would-overwrite');
  });

  test('an uncommitted edit of a file with two names is not overwritten', async () => {
    const { host, lib, declare } = setUp({ Notes: 'upper', notes: 'lower' });
    await declare().apply();
    lib.release('v1.1', { Notes: null });
    host.write({ 'vendor/lib/notes': 'mine' });
    expect((await host.rejected('apply', { upgrade: true })).code).toBe('uncommitted-changes');
  });

  test('a package whose names all have capitals is present', async () => {
    const { host, declare } = setUp({ 'a.txt': null, README: 'x' });
    await declare().apply();
    expect((await host.plan()).changes).toEqual([]);
  });

  test("a build's outputs are told from the tracked files", async () => {
    const { host, declare } = setUp({ 'Src/Main.c': 'x' });
    await declare({ build: 'cp Src/Main.c Src/Main.o' }).apply();
    await host.ok('build');
    expect(host.status).toBe('');
    await host.ok('remove', 'lib', '--yes');
    expect(host.has('vendor/lib')).toBe(false);
  });

  test("the host's own spelling of the folder is pointed out", async () => {
    const { host, declare } = setUp({});
    // The image lists every name in lower case, so "git add" would not find this one.
    host.write({ 'Vendor/own.txt': 'x' }).git('update-index', '--add', 'Vendor/own.txt');
    host.git('commit', '-qm', 'Own');
    expect(warningCodes(await declare().plan())).toEqual(['case-collision']);
  });

  test('adopt tells apart the branches Fix and fix', async () => {
    const { host, lib } = setUp({});
    lib.git('pack-refs', '--all');
    const wanted = lib.push({ 'a.txt': lines({ 5: 'upper' }) }, { branch: 'Fix', from: 'main' });
    lib.git('pack-refs', '--all');
    lib.push({ 'a.txt': lines({ 9: 'lower' }) }, { branch: 'fix', from: 'main' });
    host.commit({ 'deps/lib/a.txt': lines({ 5: 'upper' }) });
    await host.ok('adopt', 'deps/lib', lib.url, '--yes');
    expect(host.lock.lib).toMatchObject({ commit: wanted, branch: 'Fix' });
  });

  test('an upgrade is proposed', async () => {
    const { host, lib, declare } = setUp({ Notes: 'x' });
    await declare().apply();
    lib.release('v1.1', { Notes: null, NOTES: 'x' });
    await host.ok('propose');
    expect(host.tree('vendor/lib', 'espalier/lib')).toBe(lib.treeOf('v1.1'));
    expect(host.status).toBe('');
  });
});
