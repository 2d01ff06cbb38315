// Saves the code that V8 compiles for the command's everyday work, so that later runs need not compile it again.
// V8 compiles a function when it is first called, so this installs, edits and upgrades a package in a temporary folder.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';

const cli = resolve('dist/cli.cjs');
const [folder] = process.argv.slice(2);
for (const name of Object.keys(process.env)) if (/^(GIT|ESPALIER)_/i.test(name)) delete process.env[name];
Object.assign(process.env, {
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: join(folder, 'gitconfig'),
  ESPALIER_CACHE_DIR: join(folder, 'cache'),
});
writeFileSync(process.env.GIT_CONFIG_GLOBAL, '[user]\nname = build\nemail = build@invalid\n');
const git = (...args) => execFileSync('git', args, { stdio: 'ignore' });

function enterNewRepository(name) {
  mkdirSync(join(folder, name));
  process.chdir(join(folder, name));
  git('init');
}

function commit(file, text) {
  appendFileSync(file, text);
  git('add', '--all');
  git('commit', '--message=Change');
}

let launcher;
async function espalier(...args) {
  process.argv = [process.execPath, cli, ...args];
  if (launcher) launcher.run();
  else launcher = createRequire(import.meta.url)(cli);
  await once(process, 'beforeExit');
  if (process.exitCode) process.exit();
}

enterNewRepository('lib');
for (const tag of ['v1.0', 'v1.1']) {
  commit('a.txt', `${tag}\n`);
  git('tag', tag);
}
enterNewRepository('host');
commit('espalier.yaml', 'packages:\n  lib: { remote: ../lib, version: "1.0" }\n');
await espalier('apply', '--yes');
commit('vendor/lib/own.txt', 'An edit\n');
await espalier('upgrade', 'lib@latest', '--yes');
await espalier('plan');
await espalier('list');
launcher.saveCodeCache();
