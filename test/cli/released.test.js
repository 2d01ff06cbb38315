import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { lines, PROJECT, World } from '../support/world.js';

const A = 'vendor/lib/a.txt';
const FIXTURES = `${PROJECT}/test/fixtures/released`;

/** Each archive was made by scripts/save-released-fixtures.sh, with the release that it is named after. */
function unpack(archive, name) {
  const world = new World();
  execFileSync('tar', ['-xzf', `${FIXTURES}/${archive}`, '--no-same-owner', '-C', world.dir]);
  const host = world.repoAt(name);
  const journal = '.git/espalier/journal.json';
  if (host.has(journal)) host.write({ [journal]: host.read(journal).replaceAll('WORLD', world.dir) });
  return { world, host, lib: world.upstreamAt('lib') };
}

describe.each(readdirSync(FIXTURES))('a repository from %s', (archive) => {
  const open = (name) => unpack(archive, name);

  describe.each(['linear', 'squash'])('with %s history and an edit', (history) => {
    test('upgrades, with no upstream for its base', async () => {
      const { host, lib } = open(history);
      expect((await host.plan()).changes).toEqual([]);
      lib.rewrite('v1.2', { 'a.txt': lines({ 20: 'v1.2' }) });
      await host.apply('--upgrade');
      expect(host.read(A)).toBe(lines({ 1: 'mine', 20: 'v1.2' }));
    });

    test("pushes the user's own commit", async () => {
      const { host, lib } = open(history);
      await host.ok('push', 'lib', '--branch', 'fix');
      expect(lib.git('log', '--format=%s', 'v1.1..fix')).toBe('My edit');
      expect(`${lib.git('show', 'fix:a.txt')}\n`).toBe(lines({ 1: 'mine', 20: 'v1.1' }));
    });

    test('rolls back its last apply whole', async () => {
      const { host } = open(history);
      await host.ok('rollback', '--yes');
      expect(host.read(A)).toBe(lines({ 1: 'mine' }));
      expect(host.lock.lib.version).toBe('v1.0');
    });
  });

  test('goes on from a stopped conflict', async () => {
    const { host } = open('stopped');
    host.write({ [A]: lines({ 20: 'both' }) }).git('add', A);
    await host.ok('apply', '--continue');
    expect(host.subjects(1)).toEqual(['Upgrade lib from v1.0 to v1.1']);
    expect(host.read('.espalier/lib.patch')).toContain('+both');
    expect(host.status).toBe('');
  });

  test('aborts a stopped conflict', async () => {
    const { host } = open('stopped');
    await host.ok('apply', '--abort');
    expect(host.read(A)).toBe(lines({ 20: 'mine' }));
    expect(host.status).toBe('');
  });

  test('applies a saved plan', async () => {
    const { host } = open('saved');
    await host.ok('apply', '--plan', '../plan.json', '--yes');
    expect(host.read(A)).toBe(lines({ 1: 'mine', 20: 'v1.1' }));
  });
});

describe('a repository from 3faf21d', () => {
  const open = (name) => unpack('3faf21d.tar.gz', name);

  test('merges from a patch that holds deleted and added files, and then writes one that does not', async () => {
    const { world, host } = open('pruned');
    const clone = host.clone('--depth=1');
    world
      .upstreamAt('wide')
      .rewrite('v1.2', { 'a.txt': lines({ 20: 'v1.2' }), 'doc.txt': lines().replaceAll('line', 'doc') });
    expect(clone.read('.espalier/lib.patch')).toContain('-doc 1');
    await clone.apply('--upgrade');
    expect(clone.files('vendor/lib')).toEqual(['a.txt', 'own.txt']);
    expect(clone.read(A)).toBe(lines({ 1: 'mine', 20: 'v1.2' }));
    expect(clone.read('.espalier/lib.patch')).not.toContain('-doc 1');
  });

  test('goes on from a stopped conflict in a shared package, whose lock lists a deleted file', async () => {
    const { host } = open('shared');
    host.write({ [A]: lines({ 20: 'both' }) }).git('add', A);
    await host.ok('apply', '--continue');
    expect(host.lock.lib).toMatchObject({ version: 'v1.1', owned: ['a.txt', 'doc.txt'] });
    expect((await host.plan()).changes).toEqual([]);
    await host.ok('verify');
  });

  test('takes back a reinstall that only its subject names', async () => {
    const { host } = open('reinstalled');
    await host.ok('rollback', '--yes');
    expect(host.read(A)).toBe(lines({ 1: 'mine' }));
  });

  test('knows its proposal', async () => {
    expect((await open('proposed').host.json('propose')).proposals).toMatchObject([{ status: 'unchanged' }]);
  });
});
