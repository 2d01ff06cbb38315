import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sabotage } from '../support/faults.js';
import { serve } from '../support/servers.js';
import { resolve, stopped } from '../support/stops.js';
import { hasPty, inTerminal, KEYS } from '../support/terminal.js';
import { actions, CLI, installed, lines, World } from '../support/world.js';

const ALL_IS_WELL = /No changes|Nothing to upgrade|Verified/;

describe('during an unfinished apply', () => {
  test('status opens with the stop, and its JSON and exit code are those of any plan', async () => {
    const { host } = await stopped();
    const { stdout, stderr } = await host.ok('status');
    expect(stdout).toMatch(/^An apply has stopped on conflicts; .*\n$/);
    expect(stderr).toBe('');
    expect((await host.ok('plan', '--markdown')).stdout).toMatch(/^## .*\n\nAn apply has stopped.*\n+$/);
    expect((await host.ok('plan', '--upgrade')).stdout).toMatch(/^An apply has stopped.*\n\n {2}! lib/);
    expect(await host.json('status')).toMatchObject({ changes: [], warnings: [{ code: 'conflict-pending' }] });
    expect((await host.run('status', '--exit-code')).code).toBe(2);
  });

  test.each(['list', 'outdated', 'versions lib', 'log lib', 'why vendor/lib', 'diff', 'group list', 'sbom', 'notices'])(
    '"%s" says so first, and once',
    async (line) => {
      const { host } = await stopped();
      const { stdout, stderr } = await host.ok(...line.split(' '));
      expect(stderr).toMatch(/^warning: an apply has stopped on conflicts/);
      expect(stderr.match(/has stopped/g)).toHaveLength(1);
      expect(stdout).not.toMatch(/Nothing to upgrade|would change/);
    },
  );

  test('an apply that was killed is named too', async () => {
    const { world, lib, host } = await installed();
    lib.release('v1.1');
    const env = sabotage(world, { command: 'read-tree', action: 'kill -9 $PPID; exit 1' });
    expect((await host.start(['upgrade', '--yes'], { env })).signal).toBe('SIGKILL');
    const { stdout } = await host.ok('status');
    expect(stdout).toMatch(/^An apply was interrupted/);
    expect(stdout).not.toMatch(ALL_IS_WELL);
    expect((await host.ok('list')).stderr).toMatch(/^warning: an apply was interrupted/);
  });
});

describe('--continue and --abort', () => {
  test.each(['upgrade', 'add', 'remove', 'set', 'unset', 'group enable', 'reinstall', 'rollback', 'fork'])(
    '"%s" takes both, with no operand',
    async (line) => {
      const words = line.split(' ');
      const { host } = await stopped();
      expect(await host.json(...words, '--abort')).toEqual({ aborted: true });
      expect(host.lock.lib.version).toBe('v1.0');
      await host.run('upgrade', '--yes', '--on-conflict=markers');
      resolve(host);
      expect(actions(await host.json(...words, '--continue', '--signoff'))).toEqual(['upgrade lib']);
      expect(host.git('log', '-1', '--format=%B')).toContain('Signed-off-by');
    },
  );

  test.each([
    ['upgrade lib --continue', '"lib"'],
    ['upgrade --continue --on-conflict=ours --no-audit', '--on-conflict, --no-audit'],
    ['add other --abort --no-commit', '"other", --no-commit'],
  ])('"%s" is refused', async (line, unused) => {
    const { host } = await stopped();
    resolve(host);
    const { message } = await host.refused(...line.split(' '));
    expect(message.split('cannot be used with ')[1]).toBe(unused);
  });

  test('apply goes ahead, and names what it ignores', async () => {
    const { host } = await stopped();
    resolve(host);
    expect((await host.ok('apply', 'lib', '--continue', '--locked')).stderr).toContain('ignores "lib", --locked');
    expect(host.status).toBe('');
  });

  test('without them, an operand is still required', async () => {
    expect((await new World().host().refused('remove')).message).toContain('missing required argument');
  });
});

describe.runIf(hasPty)('in a terminal of 80 columns', () => {
  test('upgrade -i says how to mark, and that nothing was marked', async () => {
    const { lib, host } = await installed();
    lib.release('v1.1');
    const { answer, done } = inTerminal(host, ['upgrade', '-i']);
    await answer('Space marks', KEYS.enter);
    const { code, text } = await done;
    expect(code).toBe(0);
    expect(text).toMatch(/nothing was marked.*\nNothing was changed/);
    expect(text).not.toMatch(ALL_IS_WELL);
  });

  test.each([
    ['a release', {}, /v1\.1 \[current\]\n.*v1\.0 \[downgrade\]\n/],
    ['a branch', { branch: 'main' }, /v1\.2\n.*v1\.1 \[downgrade\]\n.*v1\.0 \[downgrade\]\n.*main \[current branch\]/],
  ])('its list of versions marks downgrades from %s', async (_, entry, marks) => {
    const world = new World();
    const lib = world.upstream('lib', 'v1.0', 'v1.1');
    lib.push({ untagged: 'x' });
    const host = world.host().manifest({ packages: { lib: { remote: lib.url, ...entry } } });
    await host.apply();
    lib.release('v1.2').push({ later: 'x' });
    const { answer, done } = inTerminal(host, ['upgrade', '-i', '--yes']);
    await answer('Packages to upgrade', ' ', KEYS.enter);
    await answer('Version of lib', KEYS.enter);
    expect((await done).text).toMatch(marks);
  });

  test('outdated and list cut nothing of a long name', async () => {
    const world = new World();
    const name = 'tree-sitter-embedded-template';
    const lib = world.upstream(name, 'v0.20.0');
    const host = world.host().manifest({ packages: { [name]: lib.url }, groups: { parsers: [name] } });
    await host.apply();
    lib.release('v0.23.2').push({ later: 'x' });
    for (const [command, words] of [
      ['outdated', '2 commits ahead, 2 days newer'],
      ['list', 'group parsers'],
    ]) {
      const { text } = await inTerminal(host, [command, '--quiet']).done;
      expect(text).toContain(words);
      expect(text).not.toContain('…');
      expect(text.split('\n').filter((line) => line.length > 80)).toEqual([]);
    }
  });
});

test('adopt, import and repair do not say that they install', async () => {
  const { lib, host } = await installed();
  host.commit({ 'copy/a.txt': lines() });
  const adopted = await host.ok('adopt', 'copy', lib.url, '--name', 'copy', '--dry-run');
  expect(adopted.stdout).toContain('Plan: 1 to adopt.');
  host.git('subtree', 'add', '--squash', '--prefix', 'sub', lib.url, 'v1.0');
  expect((await host.ok('import', '--remote', `sub=${lib.url}`, '--dry-run')).stdout).toContain('Plan: 1 to import.');
  host.commit({ 'espalier.lock': null });
  expect((await host.ok('repair', '--dry-run')).stdout).toContain('Plan: 1 to repair.');
});

describe('a place for output', () => {
  test.each([
    ['notices --out vendor', 'it names a folder'],
    ['notices --out vendor --check', 'it names a folder'],
    ['plan --out new/', 'it names a folder'],
    ['propose --notices vendor', 'it names a folder'],
    ['sbom --out vendor/lib/a.txt/new/bom.json', 'vendor/lib/a.txt is a file'],
    ['notices --out dangling/notices.txt', 'dangling is a link to a folder that does not exist'],
    ['diff lib --patches espalier.lock', 'it is a file'],
    ['front-end vendor/lib/a.txt', 'it is a file'],
  ])('"%s" says that %s', async (line, reason) => {
    const { host } = await installed();
    fs.symlinkSync('absent', host.path('dangling'));
    expect((await host.refused(...line.split(' '))).message).toContain(reason);
  });

  test('may be read-only', async () => {
    const { world, host } = await installed();
    const isRoot = process.getuid() === 0;
    // Root may write anywhere, and another user may be unable to read the project.
    fs.cpSync(dirname(CLI), `${world.dir}/dist`, { recursive: true });
    if (isRoot) execFileSync('chown', ['-R', '65534:65534', world.dir]);
    fs.mkdirSync(host.path('closed'), 0o555);
    const options = { ...(isRoot && { uid: 65534, gid: 65534 }), cli: `${world.dir}/dist/cli.cjs` };
    const { stderr } = await host.start(['plan', '--out', 'closed/new/plan.json'], options);
    expect(stderr).toContain('cannot write to closed/new/plan.json: closed is read-only');
  });
});

describe("a web page's address in the manifest", () => {
  const errorFor = (remote) =>
    new World()
      .host()
      .manifest({ packages: { lib: remote } })
      .refused('plan', '--offline');

  test.each([
    ['github.com/o/lib/tree/v1.2/src', '"remote: github:o/lib", "version: v1.2", "subdir: src"'],
    ['github.com/o/lib/blob/main/one.h', '"remote: github:o/lib", "ref: main", "files: [one.h]"'],
    ['github.com/o/lib/releases/tag/1.2.3', '"remote: github:o/lib", "version: 1.2.3"'],
    ['github.com/o/lib/releases', '"remote: github:o/lib"'],
    ['github.com/o/lib#readme', '"remote: github:o/lib"'],
    ['github.com/o/lib/pull/7', '"remote: github:o/lib", "ref: pull/7/head"'],
    ['gitlab.com/g/o/lib/-/tree/main', '"remote: gitlab:g/o/lib", "ref: main"'],
  ])('%s is refused with %s', async (address, keys) => {
    expect((await errorFor(`https://${address}`)).message).toContain(`web page; write ${keys} instead`);
  });

  test.each(['www.github.com/o/lib.git', 'github.com/o/lib/blob/main/one.h?raw=true', 'github.com/o/lib/raw/main/a.h'])(
    '%s is no page',
    async (address) => {
      expect((await errorFor(`https://${address}`)).code).toBe('offline');
    },
  );

  test('on an unknown forge, it draws a hint', async () => {
    const { url } = await serve((_, response) => response.writeHead(404).end());
    const host = new World().host().manifest({ packages: { lib: `${url}/o/lib/src/branch/main` } });
    expect((await host.refused('plan')).hints).toEqual([expect.stringContaining(`"remote: ${url}/o/lib"`)]);
  });
});

test('why does not take a group for a package that is not installed', async () => {
  const { host } = await installed({ manifest: { groups: { all: ['lib'] } } });
  expect((await host.refused('why', 'all')).message).toContain('is a group');
});

test("an upgrade that renames a file after its version names the user's files that use the old name", async () => {
  const { lib, host } = await installed({ entry: { files: { 'a.txt': 'a-{version}.js' }, shared: true, path: 'js' } });
  host.commit({ 'index.html': '<script src="js/a-1.0.js">', 'other.html': 'version 1.0' });
  lib.release('v1.1');
  expect((await host.plan('--upgrade')).warnings).toMatchObject([{ code: 'names-old-version', files: ['index.html'] }]);
});
