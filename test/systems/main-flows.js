// The main flows, through the built command. This file needs only Node and git, so that it runs on every system.
import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../../dist/cli.cjs', import.meta.url));
const top = fs.realpathSync.native(fs.mkdtempSync(join(tmpdir(), 'espalier test ')));
const host = join(top, 'host');
const upstream = join(top, 'lib');
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(GIT|ESPALIER)_/i.test(name))),
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: join(top, 'gitconfig'),
  ESPALIER_CACHE_DIR: join(top, 'cache'),
};
after(() => fs.rmSync(top, { recursive: true, force: true, maxRetries: 10 }));

function git(cwd, args, input) {
  return execFileSync('git', args, { cwd, env, input, encoding: 'utf8', stdio: 'pipe' }).trim();
}

function espalier(args, expectedCode = 0) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...args], { cwd: host, env, encoding: 'utf8' });
  assert.equal(status, expectedCode, stdout + stderr);
  return stdout + stderr;
}

function write(file, text) {
  fs.mkdirSync(dirname(join(host, file)), { recursive: true });
  fs.writeFileSync(join(host, file), text);
}

function commit(file, text) {
  write(file, text);
  git(host, ['add', '--all']);
  git(host, ['commit', '--quiet', '--message=Work']);
}

const read = (file) => fs.readFileSync(join(host, file), 'utf8').replaceAll('\r\n', '\n');
const text = (first, last) => `${first}\n${'the middle\n'.repeat(10)}${last}\n`;
const assertClean = () => assert.equal(git(host, ['status', '--porcelain']), '');

let releases = 0;
function release(files) {
  const data = (content) => `data ${content.length}\n${content}\n`;
  const parent = releases++ > 0 ? 'from refs/heads/main^0\n' : '';
  const header = `commit refs/heads/main\ncommitter Up <up@example.org> ${1.7e9 + releases} +0000\n${data('Release')}`;
  const content = Object.entries(files).map(([name, each]) => `M 100644 inline ${name}\n${data(each)}`);
  const tag = `reset refs/tags/v1.${releases}\nfrom refs/heads/main\n`;
  git(upstream, ['fast-import', '--quiet'], `${header}${parent}deleteall\n${content.join('')}${tag}`);
}

fs.writeFileSync(
  env.GIT_CONFIG_GLOBAL,
  '[user]\nname = Test User\nemail = user@example.org\n[core]\nautocrlf = true\n',
);
git(top, ['init', '--quiet', '--initial-branch=main', host]);
git(top, ['init', '--quiet', '--initial-branch=main', '--bare', upstream]);
commit('own.txt', 'A project\n');

// Each test goes on from where the one before it ended.

test('add', () => {
  release({ 'a.txt': text('first', 'last'), Notes: 'notes\n' });
  espalier(['add', upstream, '--yes']);
  assert.equal(read('vendor/lib/a.txt'), text('first', 'last'));
  assertClean();
});

test("an upgrade merges an edit, and runs a hook in git's shell", () => {
  commit('vendor/lib/a.txt', text('mine', 'last'));
  commit('espalier.yaml', `${read('espalier.yaml')}hooks:\n  post-upgrade: printf '<%s>\\n' "$ESPALIER_PACKAGE"\n`);
  release({ 'a.txt': text('first', 'new'), Notes: 'notes\n' });
  assert.match(espalier(['upgrade', '--yes']), /^<lib>\r?$/m);
  assert.equal(read('vendor/lib/a.txt'), text('mine', 'new'));
  assert.match(espalier(['diff']), /^\+mine$/m);
  assertClean();
});

test('a conflict is aborted, with a file that was renamed by case', () => {
  release({ 'a.txt': text('theirs', 'new'), NOTES: 'notes\n' });
  espalier(['upgrade', '--yes', '--on-conflict=markers'], 3);
  espalier(['apply', '--abort']);
  assert.deepEqual(fs.readdirSync(join(host, 'vendor/lib')).sort(), ['Notes', 'a.txt']);
  assertClean();
});

test('a conflict is resolved', () => {
  espalier(['upgrade', '--yes', '--on-conflict=markers'], 3);
  write('vendor/lib/a.txt', text('both', 'new'));
  git(host, ['add', 'vendor/lib/a.txt']);
  espalier(['apply', '--continue']);
  assert.deepEqual(fs.readdirSync(join(host, 'vendor/lib')).sort(), ['NOTES', 'a.txt']);
  assertClean();
});

test('rollback', () => {
  espalier(['rollback', '--yes']);
  assert.equal(read('vendor/lib/a.txt'), text('mine', 'new'));
  assertClean();
});

test('adopt, and propose', () => {
  commit('deps/copy/Notes', 'notes\n');
  commit('deps/copy/a.txt', text('first', 'last'));
  assert.match(espalier(['adopt', join('deps', 'copy'), upstream, '--yes']), /v1\.1/);
  espalier(['propose', 'copy']);
  assert.equal(git(host, ['show', 'espalier/copy:deps/copy/a.txt']), text('theirs', 'new').trim());
  assertClean();
});

test('a program in the repository is not run', () => {
  fs.copyFileSync(process.execPath, join(host, 'git.exe'));
  assert.match(espalier(['list']), /copy/);
  fs.rmSync(join(host, 'git.exe'));
});

test('an apply that is killed is undone', async () => {
  const hook = 'post-install: echo > ../started; until [ -e ../killed ]; do sleep 1; done';
  commit('espalier.yaml', read('espalier.yaml').replace(/post-upgrade: .*/, hook));
  const head = git(host, ['rev-parse', 'HEAD']);
  const child = spawn(process.execPath, [CLI, 'add', upstream, '--name=third', '--yes'], { cwd: host, env });
  while (child.exitCode === null && !fs.existsSync(join(top, 'started'))) await sleep(50);
  assert.equal(child.exitCode, null);
  child.kill('SIGKILL');
  await once(child, 'exit');
  fs.writeFileSync(join(top, 'killed'), '');
  assert.match(espalier(['apply']), /its changes were undone/);
  assert.equal(git(host, ['rev-parse', 'HEAD']), head);
  assertClean();
});
