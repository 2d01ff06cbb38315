import { describe, expect, test } from 'vitest';
import { actions, installed, lines, World } from '../support/world.js';

const text = (name, changes) => lines(changes).replaceAll('line', name);

function move(host, from, to) {
  host.git('mv', from, to);
  host.git('commit', '-qm', 'Move');
}

/** Two edited packages whose one file has the same name. */
async function twoEdited() {
  const world = new World();
  await world.reuse('two edited', async () => {
    const packages = Object.fromEntries(
      ['a', 'b'].map((name) => [name, world.upstream(name).release('v1.0', { 'main.c': text(name) }).url]),
    );
    const made = world.host().manifest({ packages });
    await made.apply();
    made.commit({ 'vendor/a/main.c': text('a', { 1: 'mine' }), 'vendor/b/main.c': text('b', { 1: 'mine' }) });
  });
  const host = world.repoAt('host');
  const declare = (a, b) =>
    host.manifest({
      packages: {
        a: { remote: world.upstreamAt('a').url, path: a },
        b: { remote: world.upstreamAt('b').url, path: b },
      },
    });
  return { host, declare, a: world.upstreamAt('a') };
}

function swap(host) {
  host.git('mv', 'vendor/a', 'vendor/tmp');
  host.git('mv', 'vendor/b', 'vendor/a');
  move(host, 'vendor/tmp', 'vendor/b');
}

describe('a folder that git mv has moved', () => {
  async function moved() {
    const context = await installed();
    move(context.host.commit({ 'vendor/lib/a.txt': lines({ 1: 'mine' }) }), 'vendor/lib', 'ext');
    context.lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }) });
    return context;
  }

  test.each(['apply', 'upgrade', 'reinstall lib', 'rollback HEAD~'])('is not copied by %s', async (command) => {
    const { host } = await moved();
    expect(await host.refused(...command.split(' '), '--yes')).toMatchObject({
      code: 'folder-moved',
      message: 'the lock has lib in vendor/lib, but its files are in ext',
    });
  });

  test('is followed, with its edits, by the command in the hint', async () => {
    const { host } = await moved();
    const [hint] = (await host.rejected('plan')).hints;
    await host.ok(...hint.split('espalier ')[1].split(' '), '--yes');
    await host.apply('--upgrade');
    expect(host.read('ext/a.txt')).toBe(lines({ 1: 'mine', 20: 'new' }));
    expect(host.has('vendor/lib')).toBe(false);
  });

  test.each(['repair', 'set lib path ext'])('keeps its files when %s is rolled back', async (command) => {
    const { host } = await moved();
    await host.ok(...command.split(' '), '--yes');
    await host.commit({ 'ext/later.txt': 'later' }).ok('rollback', '--yes');
    expect([host.lock.lib.path, host.files('ext'), host.status]).toEqual(['vendor/lib', ['a.txt', 'later.txt'], '']);
  });

  test('is noticed while the move is only staged', async () => {
    const { host } = await installed();
    host.git('mv', 'vendor/lib', 'ext');
    expect((await host.rejected('plan')).code).toBe('folder-moved');
  });

  test('is noticed inside another package', async () => {
    const { host } = await twoEdited();
    move(host, 'vendor/a', 'vendor/b/a');
    expect((await host.rejected('plan')).message).toContain('its files are in vendor/b/a');
  });

  test('is noticed inside itself', async () => {
    const { host } = await moved();
    host.write({ 'vendor/lib/.keep': '' });
    move(host, 'ext', 'vendor/lib/inner');
    expect((await host.rejected('plan', { upgrade: true })).message).toContain('its files are in vendor/lib/inner');
  });
});

describe("files that are moved in among the project's own", () => {
  async function movedIn() {
    const { host } = await installed();
    move(host.commit({ 'src/main.c': 'own' }), 'vendor/lib/a.txt', 'src/a.txt');
    return host;
  }

  test('are not repaired into a package that owns the folder', async () => {
    expect((await (await movedIn()).refused('repair', '--yes')).message).toContain('src/main.c');
  });

  test('become a shared package, by the commands in the hint', async () => {
    const host = await movedIn();
    const { hints } = await host.refused('set', 'lib', 'path', 'src', '--yes');
    for (const [, command] of hints[0].matchAll(/espalier ([^&]+)/g))
      await host.ok(...command.trim().split(' '), '--yes');
    await host.ok('remove', 'lib', '--yes');
    expect(host.files('src')).toEqual(['main.c']);
  });
});

test("a deleted folder is restored, though another package holds the same upstream's files", async () => {
  const { lib, host } = await installed();
  await host.manifest({ packages: { lib: lib.url, twin: lib.url } }).apply();
  host.commit({ 'vendor/lib': null });
  expect(actions(await host.apply())).toEqual(['reinstall lib']);
});

describe('two folders that the user has swapped', () => {
  test.each(['apply', 'repair'])('stay where they are, when the manifest says so: %s', async (command) => {
    const { host, declare } = await twoEdited();
    swap(host);
    const tree = host.tree('vendor');
    await declare('vendor/b', 'vendor/a').ok(command, '--yes');
    expect(host.tree('vendor')).toBe(tree);
    expect(host.lock.a.path).toBe('vendor/b');
    expect((await host.plan()).changes).toEqual([]);
  });

  test('stop an upgrade, when it does not', async () => {
    const { host, a } = await twoEdited();
    swap(host);
    a.release('v1.1');
    expect((await host.rejected('apply', { upgrade: true })).message).toContain('its files are in vendor/b');
  });
});

test('a swap that Espalier makes is one commit, with the edits', async () => {
  const { host, declare } = await twoEdited();
  const { commits } = await declare('vendor/b', 'vendor/a').apply();
  expect(commits).toHaveLength(1);
  expect(host.read('vendor/b/main.c')).toBe(text('a', { 1: 'mine' }));
  expect(host.read('vendor/a/main.c')).toBe(text('b', { 1: 'mine' }));
});
