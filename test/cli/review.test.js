import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { hasPty, inTerminal, KEYS } from '../support/terminal.js';
import { actions, installed, World, warningCodes } from '../support/world.js';

test('a plan points out what deserves a look, and upstream text stays text', async () => {
  const { lib, host } = await installed();
  const files = {
    'a.txt': 'ok \u202eevil\x1b[2J ```\n',
    LICENSE: 'new',
    Makefile: 'all:',
    '<b>@you|[x](y)\t': { mode: '100755', content: 'x' },
    blob: '\0',
    link: { link: '/etc' },
  };
  lib.rewrite('v1.1', files);
  const { stdout } = await host.ok('plan', '--upgrade', '--diff');
  expect(stdout).toContain('+ok \\u202eevil\\x1b[2J');
  expect(stdout.slice(stdout.indexOf('  ~ lib'))).toMatchInlineSnapshot(`
    "  ~ lib  v1.0 -> v1.1  6 files, +5 -20
          look: v1.1 does not descend from the locked commit: upstream's history was rewritten, or they are on separate branches
          look: invisible or bidirectional characters: a.txt
          look: the licence changed: LICENSE
          look: 1 changed build script: Makefile
          look: 1 new executable: <b>@you|[x](y)\\x09
          look: 1 new or changed binary file: blob
          look: 1 new or changed symbolic link: link

    Plan: 1 to upgrade.
    "
  `);
  const markdown = (await host.ok('plan', '--upgrade', '--markdown', '--diff')).stdout;
  expect(markdown).toContain('| lib | upgrade | v1.0 → v1.1 |');
  expect(markdown).toContain('1 new executable: &lt;b&gt;@&#8288;you\\|\\[x\\]\\(y\\)\\\\x09\n');
  expect(markdown).toContain('\n````diff\n');
});

test('min-release-age skips young releases; a controller has the last word', async () => {
  const { lib, host, declare } = await installed();
  lib
    .release('v1.1')
    .release('v1.2')
    .release('v1.3', undefined, { time: Math.floor(Date.now() / 1000) - 3600 });
  const plan = await declare({}, { policy: { 'min-release-age': '7d' } }).plan('--upgrade');
  expect([plan.changes[0].to.version, warningCodes(plan)]).toEqual(['v1.2', ['release-too-young']]);
  declare().write({
    '../behind.mjs': 'export default ({ versions }) => versions[2]',
    '../wrong.mjs': 'export default () => "v9"',
  });
  expect((await host.refused('upgrade', '--yes', '--controller', '../wrong.mjs')).code).toBe('controller-failed');
  await host.ok('upgrade', '--yes', '--controller', '../behind.mjs');
  expect(host.lock.lib.version).toBe('v1.1');
});

test('verify-signature takes a tag signed with a trusted key, and nothing else', async () => {
  const { world, lib, host, declare } = await installed();
  for (const name of ['trusted', 'stranger'])
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', world.home.path(name)]);
  const sign = (tag, key) =>
    lib.git(
      '-c',
      'gpg.format=ssh',
      '-c',
      `user.signingKey=${world.home.path(key)}`,
      'tag',
      '-sm',
      tag,
      tag,
      lib.push({ tag }),
    );
  host
    .write({ '.git/signers': `user@example.org ${world.home.read('trusted.pub')}` })
    .git('config', 'gpg.ssh.allowedSignersFile', '.git/signers');
  expect((await declare({ 'verify-signature': true }).refused('plan')).message).toBe(
    'lib: the signature of v1.0 cannot be verified: it is not signed',
  );
  sign('v1.1', 'trusted');
  await host.ok('upgrade', '--yes');
  expect([host.lock.lib.signed, (await host.json('plan', '--offline')).changes]).toEqual([true, []]);
  sign('v1.2', 'stranger');
  expect((await host.refused('upgrade', '--yes')).code).toBe('bad-signature');
});

test('without a terminal, audit needs a saved plan or --no-audit', async () => {
  const { lib, host, declare } = await installed();
  lib.release('v1.1');
  expect((await declare({ audit: true }).refused('upgrade', '--yes')).code).toBe('audit-needs-terminal');
  await host.ok('plan', '--upgrade', '--out', '../plan.json');
  expect(actions(await host.json('apply', '--plan', '../plan.json'))).toEqual(['upgrade lib']);
});

describe.skipIf(!hasPty)('in a terminal', () => {
  test('audit pages the diff before any hook; rejecting changes nothing', async () => {
    const { lib, host, declare } = await installed();
    lib.release('v1.1');
    const before = declare({ audit: true }, { hooks: { 'pre-apply': 'touch ../hooked' } }).snapshot();
    const env = { PAGER: 'sed s/^/paged:/', NO_COLOR: '1' };
    const rejected = inTerminal(host, ['upgrade', '--yes'], env);
    await rejected.answer('Accept lib v1.0 -> v1.1?', 'n');
    expect(await rejected.done).toMatchObject({ code: 1, text: expect.stringContaining('paged:+v1.1') });
    expect([host.snapshot(), host.has('../hooked')]).toEqual([before, false]);
    const accepted = inTerminal(host, ['upgrade'], env);
    await accepted.answer('Accept lib', 'y');
    await accepted.answer('Apply this plan?', 'y');
    expect([(await accepted.done).code, host.lock.lib.version]).toEqual([0, 'v1.1']);
  });

  test('add -i asks for remote, policy and version; Ctrl-D declines', async () => {
    const world = new World();
    const lib = world.upstream('lib', 'v1.0', 'v2.0');
    const host = world.host();
    const ended = inTerminal(host, ['add', lib.url]);
    await ended.answer('Apply this plan?', KEYS.end);
    expect([(await ended.done).code, host.status]).toEqual([1, '']);
    const session = inTerminal(host, ['add', '-i']);
    await session.answer('Remote to add', lib.url, KEYS.enter);
    await session.answer('Policy for lib', KEYS.down, KEYS.down, KEYS.enter);
    await session.answer('Version of lib', KEYS.down, KEYS.enter);
    await session.answer('Apply this plan?', 'y');
    expect([(await session.done).code, host.lock.lib.version]).toEqual([0, 'v1.0']);
  });
});
