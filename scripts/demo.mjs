// A tour of Espalier on throwaway repositories. It uses no network.
import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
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
  if (!existsSync(dir)) git(root, 'init', '-q', '-b', 'main', dir);
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, file)), { recursive: true });
    writeFileSync(join(dir, file), content);
  }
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

const header = (name, size, version) =>
  `#define BUFFER ${size}\n\nint ${name}_open(void);\nint ${name}_read(void);\nint ${name}_close(void);\n\n#define VERSION "${version}"\n`;

const MANIFEST = `packages:
  parser: ../parser
  image: # one header, beside the project's own code
    remote: ../headers
    path: src
    shared: true
    files: [image.h]
`;

try {
  writeFileSync(env.GIT_CONFIG_GLOBAL, '[user]\nname = Demo\nemail = demo@example.org\n');
  release('parser', 'v2.0.0', { 'parser.h': header('parser', 64, '2.0.0') });
  release('parser', 'v3.0.0-rc1', { 'parser.h': header('parser', 64, '3.0.0-rc1') });
  release('headers', 'v1.4', { 'image.h': header('image', 16, '1.4'), 'sound.h': header('sound', 16, '1.4') });
  release('ring', 'v1.0', { 'ring.h': header('ring', 8, '1.0'), 'ring.c': '#include "ring.h"\n' });
  const copy = { 'deps/ring/ring.h': header('ring', 256, '1.0'), 'deps/ring/ring.c': '#include "ring.h"\n' };
  commit(project, { 'src/main.c': 'int main(void) {}\n', ...copy }, 'Start the project');

  say('Declare two packages in espalier.yaml.');
  const manifest = join(project, 'espalier.yaml');
  writeFileSync(manifest, MANIFEST);
  console.log(MANIFEST);
  show('espalier plan');
  say('Apply the plan: one ordinary commit for each package.');
  show('espalier apply --yes --quiet');
  show('git log --oneline');

  say('Long ago, someone copied deps/ring in by hand and changed it. Adopt it.');
  release('ring', 'v1.1', { 'ring.h': header('ring', 8, '1.1'), 'ring.c': '#include "ring.h"\nint count;\n' });
  show('espalier adopt deps/ring ../ring --yes');

  say('Edit a vendored file. Then the upstreams release, and the upgrade keeps every edit.');
  commit(project, { 'vendor/parser/parser.h': header('parser', 4096, '2.0.0') }, 'Give the parser a larger buffer');
  release('parser', 'v2.1.0', { 'parser.h': header('parser', 64, '2.1.0'), configure: 'echo ready\n' });
  release('headers', 'v1.5', { 'image.h': header('image', 16, '1.5') });
  show('espalier plan --upgrade');
  show('espalier upgrade --yes --quiet');
  show('espalier diff parser');

  say('Add a hook that fails, and upgrade again. The whole apply is rolled back.');
  release('parser', 'v2.2.0', { 'parser.h': header('parser', 64, '2.2.0') });
  appendFileSync(manifest, 'hooks:\n  post-apply: exit 1\n');
  show('espalier upgrade --yes', 1);
  show('git log --oneline -1');
  show('git status --short');
} finally {
  rmSync(root, { recursive: true, force: true });
}
