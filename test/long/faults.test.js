import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { copyOf, sabotage } from '../support/faults.js';
import { actions, CLI, installed, lines, Repo, World, warningCodes } from '../support/world.js';

const APPLY = ['apply', '--upgrade', '--yes'];
const KILL = 'kill -9 $PPID; exit 1';

/** An upgrade that merges an edit, an install and a removal, amid every kind of unrelated work. */
async function buildScene(world) {
  const lib = world.upstream('lib').release('v1.0', { 'a.txt': lines(), turns: 'a file', '.gitignore': '*.o\n' });
  const host = world.host().manifest({ packages: { lib: lib.url, old: world.upstream('old', 'v1').url } });
  await host.apply();
  host.commit({ 'vendor/lib/a.txt': lines({ 1: 'mine' }) });
  lib.release('v1.1', {
    'a.txt': lines({ 20: 'new' }),
    turns: null,
    'turns/into': 'a folder',
    link: { link: 'a.txt' },
  });
  host.manifest({
    hooks: { 'pre-apply': 'git version', 'post-apply': 'git version' },
    packages: { lib: lib.url, new: world.upstream('new', 'v1').url },
  });
  host.write({ 'staged.txt': 's' }).git('add', 'staged.txt');
  host.write({ 'README.md': 'unstaged', 'untracked.txt': 'u', 'vendor/lib/built.o': 'ignored' });

  await host.plan('--upgrade');
  const done = copyOf(host);
  const { stderr } = await done.ok(...APPLY, '--verbose');
  // Every git call that writes, from the first object to the last hook.
  const calls = [...stderr.matchAll(/^ {2}(?:\S+: )?git (\S+)/gm)].map((match) => match[1]);
  const steps = calls.map((command, index) => ({
    command,
    occurrence: calls.slice(0, index + 1).filter((each) => each === command).length,
  }));
  const facts = {
    before: host.snapshot(),
    after: done.snapshot(),
    steps: steps
      .slice(calls.indexOf('hash-object'))
      .filter(
        ({ command }) => !/^(cat-file|var|config|ls-files|diff-files|diff-tree|check-\w+|rev-\w+)$/.test(command),
      ),
  };
  host.write({ '../scene.json': JSON.stringify(facts) });
}

async function scene() {
  const world = new World();
  await world.reuse('faults', () => buildScene(world));
  const host = new Repo(world, `${world.dir}/host`);
  return { world, host, ...JSON.parse(host.read('../scene.json')) };
}

const strayLocks = (host) =>
  fs.readdirSync(host.path('.git'), { recursive: true }).filter((file) => /\.lock$|journal/.test(file));

test('a fault at every step ends in exactly the old state', async () => {
  const { world, host, before, steps } = await scene();
  expect(steps.map(({ command }) => command)).toEqual(
    expect.arrayContaining(['pack-objects', 'fast-import', 'read-tree', 'update-index', 'update-ref', 'version']),
  );
  for (const step of steps) {
    // Doing the work and then failing is the harder case.
    const env = sabotage(world, { ...step, action: 'real "$@"; echo fatal: injected >&2; exit 99' });
    const { code, stderr } = await host.runWith(env, ...APPLY);
    expect({ step, code, state: host.snapshot(), locks: strayLocks(host) }, stderr).toEqual({
      step,
      code: 1,
      state: before,
      locks: [],
    });
  }
});

test('a kill at every step is recovered from: to the old state, and from there to the new', async () => {
  const { world, host: original, before, after, steps } = await scene();
  // Just after each call is also just before the next, but for the files that the command writes itself.
  const kills = steps.flatMap((step) => [
    { ...step, action: `real "$@"; ${KILL}` },
    ...(/^(read-tree|update-ref)$/.test(step.command) ? [{ ...step, action: KILL }] : []),
  ]);
  for (const [index, kill] of kills.entries()) {
    const host = copyOf(original);
    const { signal } = await host.start(APPLY, {
      env: sabotage(world, kill.command === 'version' ? { ...kill, action: 'kill -9 0' } : kill),
      detached: true,
    });
    expect({ kill, signal }).toEqual({ kill, signal: 'SIGKILL' });
    // With no --yes, an apply recovers and then declines.
    const goOn = index % 4 === 0;
    const { code, stderr } = await host.run(...(goOn ? APPLY : APPLY.slice(0, 2)));
    expect({ kill, code, state: host.snapshot(), locks: strayLocks(host) }, stderr).toEqual({
      kill,
      code: goOn ? 0 : 1,
      state: goOn ? after : before,
      locks: [],
    });
  }
});

describe('after a kill', () => {
  test("plan reports it; git's own locks are cleared; a half-written file and later work are saved", async () => {
    const { world, host, after } = await scene();
    const action = `real "$@"; touch .git/HEAD.lock .git/refs/heads/main.lock "$GIT_INDEX_FILE.lock"; : > vendor/new/version.txt; ${KILL}`;
    await host.start(APPLY, { env: sabotage(world, { command: 'read-tree', action }) });
    host.write({ 'vendor/lib/a.txt': 'typed after the crash' });
    expect(warningCodes(await host.plan())).toContain('apply-interrupted');
    const { stderr } = await host.ok(...APPLY);
    expect([host.snapshot(), strayLocks(host)]).toEqual([after, []]);
    expect(host.read(`${/saved in .*(\.git\S+):/.exec(stderr)[1]}/vendor/lib/a.txt`)).toBe('typed after the crash');
  });

  test('a kill during the recovery is recovered from too', async () => {
    const { world, host, after } = await scene();
    await host.start(APPLY, { env: sabotage(world, { command: 'update-ref', action: `real "$@"; ${KILL}` }) });
    for (const command of ['update-ref', 'checkout-index']) {
      expect(
        (await host.start(APPLY, { env: sabotage(world, { command, action: `real "$@"; ${KILL}` }) })).signal,
      ).toBe('SIGKILL');
    }
    await host.ok(...APPLY);
    expect(host.snapshot()).toEqual(after);
  });

  test.each([
    ['before the branch moved', KILL],
    ['after it moved', `real "$@"; ${KILL}`],
  ])('%s, a commit that the user has made since stays', async (_, action) => {
    const { world, host, after } = await scene();
    await host.start(APPLY, { env: sabotage(world, { command: 'update-ref', action }) });
    host.git('commit', '-qm', 'Mine', 'staged.txt');
    await host.ok(...APPLY);
    expect([host.subjects(9), host.snapshot().files, host.status]).toEqual([
      expect.arrayContaining(['Mine']),
      after.files,
      ' M README.md\n?? untracked.txt',
    ]);
  });
});

test("another git's index lock is respected", async () => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  expect((await host.write({ '.git/index.lock': '' }).refused(...APPLY)).code).toBe('index-locked');
  expect(host.has('.git/index.lock')).toBe(true);
});

test('a write that finds no room is a clean failure', async () => {
  const { world, lib, host } = await installed();
  lib.release('v1.1', { 'a.txt': 'new', 'big.txt': 'x'.repeat(2_000_000) });
  const before = host.snapshot();
  // The file compresses well, so only the checkout passes the limit.
  const limited = () =>
    execFileSync('sh', ['-c', 'ulimit -f 500; exec "$@"', 'sh', process.execPath, CLI, ...APPLY], {
      cwd: host.dir,
      env: world.env,
      stdio: 'pipe',
    });
  expect(limited).toThrow(/the disk is full[\s\S]*rolled back/);
  expect([host.snapshot(), host.has('.git/espalier')]).toEqual([before, false]);
});

test.each([
  ['emptied packs', (file) => file.endsWith('.pack') && Buffer.alloc(0)],
  [
    'a flipped byte in each pack',
    (file, bytes) => file.endsWith('.pack') && bytes.fill(0, bytes.length - 40, bytes.length - 30),
  ],
  ['garbage in every file', () => Buffer.from('garbage')],
])('a cache with %s is rebuilt', async (_, damage) => {
  const { world, lib, host } = await installed();
  for (const file of fs.readdirSync(world.cache, { recursive: true }).map((name) => `${world.cache}/${name}`)) {
    const bytes = fs.statSync(file).isFile() && damage(file, fs.readFileSync(file));
    if (!bytes) continue;
    fs.rmSync(file);
    fs.writeFileSync(file, bytes);
  }
  const other = world.host().manifest(host.read('espalier.yaml'));
  await other.apply();
  expect([other.tree('vendor/lib'), other.read('vendor/lib/a.txt')]).toEqual([lib.treeOf('v1.0'), lines()]);
  other.git('fsck', '--strict');
});

test('repositories that share the cache can apply at the same time', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'v1.0', 'v1.1', 'v1.2', 'v1.3');
  const hosts = [0, 1, 2, 3].map((minor) =>
    world.host().manifest({ packages: { lib: { remote: lib.url, version: `1.${minor}` } } }),
  );
  expect((await Promise.all(hosts.map((host) => host.json('apply', '--yes')))).flatMap(actions)).toHaveLength(4);
  expect(hosts.map((host) => host.read('vendor/lib/version.txt'))).toEqual(['v1.0\n', 'v1.1\n', 'v1.2\n', 'v1.3\n']);
});

test('a checkout that fills a real disk is rolled back', async ({ skip }) => {
  const world = new World();
  const dir = world.folder('small');
  skip(
    spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', dir]).status !== 0,
    'mounting a small disk needs root',
  );
  onTestFinished(() => spawnSync('umount', [dir]));
  fs.cpSync(world.host().dir, dir, { recursive: true });
  const lib = world.upstream('lib').release('v1.0', { 'a.txt': 'a', 'big.txt': 'x'.repeat(2_000_000) });
  const host = new Repo(world, dir).manifest({ packages: { lib: lib.url } });
  expect(await host.refused(...APPLY)).toMatchObject({
    code: 'disk-full',
    message: expect.stringContaining('was rolled back'),
  });
});
