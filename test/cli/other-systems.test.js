import { describe, expect, test } from 'vitest';
import { hasPty, inTerminal, KEYS } from '../support/terminal.js';
import { installed, lines, World, warningCodes } from '../support/world.js';

describe('the plan warns of names that a teammate cannot check out', () => {
  test('with a command that leaves them out', async () => {
    const world = new World();
    const names = ['aux.c', 'a:b', 'a*b', 'a\\b', 'a\nb', 'end ', 'con/x', 'Make', 'make/x'];
    const lib = world.upstream('lib').release('v1', Object.fromEntries(['ok.c', ...names].map((name) => [name, name])));
    const host = world.host();
    const { warnings } = await host.manifest({ packages: { lib: lib.url } }).apply();
    expect(warningCodes({ warnings })).toEqual(['case-collision', 'name-not-portable']);
    const patterns = warnings.flatMap(({ message }) =>
      message
        .split(' exclude ')
        .at(-1)
        .match(/'[^']*'|\S+/g),
    );
    await host.ok('set', 'lib', 'exclude', ...patterns.map((word) => word.replaceAll("'", '')), '--yes');
    expect(host.files('vendor/lib')).toEqual(['Make', 'ok.c']);
  });

  test.each([
    ['Vendor/own.txt', {}, 'case-collision', 'Vendor and vendor; spell "path"'],
    ['src/A.txt', { path: 'src', shared: true }, 'case-collision', 'src/A.txt and src/a.txt'],
    ['own.txt', { path: 'vendor/aux' }, 'name-not-portable', 'another "path"'],
  ])("beside the host's %s, for %o", async (own, entry, code, words) => {
    const { host, lib, world } = await installed();
    const other = world.host().commit({ [own]: 'x' });
    expect(warningCodes(await host.plan())).toEqual([]);
    const { warnings } = await other.manifest({ packages: { lib: { remote: lib.url, ...entry } } }).plan();
    expect(warnings).toMatchObject([{ code, message: expect.stringContaining(words) }]);
  });
});

test('a program in the repository is not run, though the PATH has an empty entry', async () => {
  const { world, host } = await installed();
  host.script('git', 'echo > ran; exit 1');
  expect((await host.runWith({ PATH: `:${world.env.PATH}` }, 'list')).code).toBe(0);
  expect(host.has('ran')).toBe(false);
});

test('the patch of an edited CRLF file counts as unchanged in a new clone under core.autocrlf', async () => {
  const crlf = (changes) => lines(changes).replaceAll('\n', '\r\n');
  const { lib, host } = await installed({ files: { 'a.txt': crlf() } });
  lib.release('v1.1');
  await host.commit({ 'vendor/lib/a.txt': crlf({ 1: 'mine' }) }).apply('--upgrade');
  lib.release('v1.2', { 'a.txt': crlf({ 20: 'new' }) });
  const clone = host.clone('--config', 'core.autocrlf=true');
  expect(warningCodes(await clone.json('verify'))).toEqual(warningCodes(await host.json('verify')));
  expect(warningCodes(await clone.apply('--upgrade'))).toEqual([]);
  expect(clone.read('vendor/lib/a.txt')).toBe(crlf({ 1: 'mine', 20: 'new' }));
});

test.runIf(hasPty).each(['false', 'no-such-filter | cat'])(
  'an audit shows the diff itself if the pager is %s',
  async (pager) => {
    const { lib, host } = await installed();
    lib.release('v1.1', { 'a.txt': lines({ 20: 'to be seen' }) });
    const { answer, done } = inTerminal(host, ['upgrade', '--audit', '--yes'], { GIT_PAGER: pager });
    await answer('Accept lib', KEYS.interrupt);
    expect((await done).text).toMatch(/\+to be seen.*Accept lib/s);
  },
);
