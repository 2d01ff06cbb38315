// A tour of Espalier on throwaway repositories. It uses no network.
import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const cli = fileURLToPath(new URL('../dist/cli.cjs', import.meta.url));
const root = mkdtempSync(join(tmpdir(), 'espalier-demo-'));
const project = join(root, 'project');
const env = {
  ...process.env,
  ESPALIER_CACHE_DIR: join(root, 'cache'),
  GIT_CONFIG_GLOBAL: join(root, 'gitconfig'),
  GIT_CONFIG_NOSYSTEM: '1',
};

const git = (cwd, ...args) => execFileSync('git', args, { cwd, env, encoding: 'utf8' });
const say = (text) => console.log(`\n# ${text}`);

function commit(dir, files, message) {
  mkdirSync(dir, { recursive: true });
  git(dir, 'init', '-q', '-b', 'main');
  for (const [file, content] of Object.entries(files)) writeFileSync(join(dir, file), content);
  git(dir, 'add', '-A');
  git(dir, 'commit', '-qm', message);
}

function release(name, tag, files) {
  commit(join(root, name), files, `Release ${tag}`);
  git(join(root, name), 'tag', tag);
}

function show(line, expected = 0) {
  console.log(`$ ${line}`);
  const [program, ...args] = line.split(' ');
  const command = program === 'git' ? ['git', ['--no-pager', ...args]] : [process.execPath, [cli, ...args]];
  const { status } = spawnSync(...command, { cwd: project, env, stdio: ['ignore', 1, 1] });
  if (status !== expected) throw new Error(`"${line}" exited with ${status}`);
}

const source = (size, version) =>
  `#define BUFFER ${size}\n\nint parse(void);\nint reset(void);\n\n#define VERSION "${version}"\n`;

try {
  writeFileSync(env.GIT_CONFIG_GLOBAL, '[user]\nname = Demo\nemail = demo@example.org\n');
  release('strings', 'strings-1_4', { 'strings.h': 'int length(const char *);\n' });
  release('parser', 'v2.0.0', { 'parser.h': source(64, '2.0.0') });
  release('parser', 'v3.0.0-rc1', { 'parser.h': source(64, '3.0.0-rc1') });
  commit(project, { 'main.c': 'int main(void) {}\n' }, 'Start the project');

  say('Declare two packages in espalier.yaml.');
  const manifest = join(project, 'espalier.yaml');
  writeFileSync(
    manifest,
    'packages:\n  strings: ../strings\n  parser:\n    remote: ../parser\n    requires: { strings: "1.2" }\n',
  );
  console.log(readFileSync(manifest, 'utf8'));
  show('espalier plan');
  say('Apply the plan: one ordinary commit for each package.');
  show('espalier apply --yes --quiet');
  show('git log --oneline');

  say('Edit a vendored file. Then upstream releases, and the upgrade keeps the edit.');
  commit(project, { 'vendor/parser/parser.h': source(4096, '2.0.0') }, 'Give the parser a larger buffer');
  release('parser', 'v2.1.0', { 'parser.h': source(64, '2.1.0') });
  show('espalier apply --upgrade --yes');
  show('espalier diff parser');

  say('Add a hook that fails, and upgrade again. The whole apply is rolled back.');
  release('parser', 'v2.2.0', { 'parser.h': source(64, '2.2.0') });
  release('strings', 'strings-1_5', { 'strings.h': 'long length(const char *);\n' });
  appendFileSync(manifest, 'hooks:\n  post-apply: exit 1\n');
  show('espalier apply --upgrade --yes', 1);
  show('git log --oneline -1');
  show('git status --short');
} finally {
  rmSync(root, { recursive: true, force: true });
}
