// The helpers hold each output to its schema. This sees to it that no command goes without such a run.
import { expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { Forge } from '../support/forge.js';
import { formOf, SCHEMA_NAMES } from '../support/json-output.js';
import { serve } from '../support/servers.js';
import { stopped } from '../support/stops.js';
import { hasPty, inTerminal } from '../support/terminal.js';
import { installed, lines, World } from '../support/world.js';

test('every command prints JSON that its schema describes', async () => {
  const checked = new Set();
  const run = async (repo, line) => {
    const args = line.split(' ');
    await repo.json(...args, '--yes');
    checked.add(formOf(args));
  };
  const world = new World();
  const host = world.host();
  const runAll = async (...commands) => {
    for (const line of commands) await run(host, line);
  };
  const lib = world.upstream('lib').release('v1.0', { 'a.txt': lines(), LICENSE: 'Do as you like.\n' });
  const copied = world.upstream('copied').release('v1.0', { 'b.txt': lines() });
  const osv = await serve((_request, response) => response.end('{ "results": [{}] }'));
  world.env.ESPALIER_OSV_URL = osv.url;

  await runAll('init', `add ${lib.url}`, 'plan', 'apply', 'set lib version ^1', 'unset lib version', 'build');
  await runAll('group add some lib', 'group list', 'group disable some', 'group enable some');
  await runAll('group remove some lib', 'group add more lib', 'group delete more');
  await runAll('advisories', 'sbom', 'notices', 'verify', 'why lib', 'find lib --vendored', 'front-end');
  host.commit({ 'vendor/lib/a.txt': lines({ 1: 'mine' }) });
  await runAll('diff', 'diff --stat', 'diff --patches ../patches', 'push lib --branch fix');
  lib.release('v1.1');
  await runAll('outdated --dates', 'list', 'versions lib', 'versions lib --all-remotes', 'log lib');
  await runAll('propose --dry-run', 'propose', 'upgrade', 'rollback', 'reinstall lib', 'repair', 'remove lib');
  host.commit({ 'deps/copied/b.txt': lines() });
  await runAll(`adopt deps/copied ${copied.url}`);
  host.git('subtree', 'add', '--squash', '--prefix=deps/lib', lib.url, 'v1.0');
  await runAll(`import --remote lib=${lib.url}`);
  host.write({ '../pin': `${host.head}\n` });
  await runAll('checkout --print-pin-file', 'checkout --pin-file ../pin', 'cache dir', 'cache prune', 'cache clean');

  const author = world.host().commit({ 'tool.el': ";;; tool.el --- A tool\n;; Version: 1.0\n(provide 'tool)\n" });
  await run(author, 'bump minor');
  await run(author, 'headers tool.el');
  await run((await stopped()).host, 'apply --abort');

  // It needs gh, and so has a test of its own.
  checked.add('fork');
  expect([...checked].sort()).toEqual([...SCHEMA_NAMES.keys()].sort());
});

test.skipIf(!has('gh'))('fork prints JSON that its schema describes', async () => {
  const world = new World();
  world.home.write({ '.gitconfig': `${world.home.read('.gitconfig')}insteadOf = https://github.com/\n` });
  const lib = world.upstream('o/lib', 'v1.0');
  const host = world.host();
  await host.ok('add', 'github:o/lib', '--yes');
  await Forge.start(world, host);
  world.home.git('clone', '-q', '--bare', lib.dir, `${world.dir}/upstreams/me/renamed`);
  expect((await host.json('fork', 'lib', '--yes')).changes).toMatchObject([{ action: 'update' }]);
});

test.runIf(hasPty)('upgrade -i prints an empty result where there is nothing to pick', async () => {
  const { host } = await installed();
  const { text } = await inTerminal(host, ['upgrade', '-i', '--quiet', '--json']).done;
  expect(JSON.parse(text)).toEqual({ format: 1, changes: [], warnings: [], commits: [], staged: false, pushed: false });
});
