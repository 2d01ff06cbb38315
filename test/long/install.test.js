import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { serveLockedPackages } from '../support/registry.js';
import { PROJECT, Repo, World } from '../support/world.js';

const run = promisify(execFile);

async function npm(world, cwd, ...args) {
  const env = {
    ...world.env,
    npm_config_registry: await serveLockedPackages(),
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  };
  return run('npm', args, { cwd, env });
}

async function expectWorking(world, command) {
  const host = world.host().manifest({ packages: { lib: world.upstream('lib', 'v1.0').url } });
  const options = { cwd: host.dir, env: world.env };
  expect((await run(command, ['plan'], options)).stdout).toContain('Plan: 1 to install.');
  await run(command, ['apply', '--yes'], options);
  expect(host.read('vendor/lib/version.txt')).toBe('v1.0\n');
  return host;
}

/** The checkout's own files, with nothing built or installed. */
function copyProject(world) {
  const copy = new Repo(world, world.folder('source'));
  const skipped = /^(\.git|node_modules|dist|test)$/;
  for (const name of fs.readdirSync(PROJECT).filter((entry) => !skipped.test(entry)))
    fs.cpSync(join(PROJECT, name), copy.path(name), { recursive: true });
  return copy;
}

test('the packed package works outside the checkout, as a command and as a typed library', async () => {
  const world = new World();
  // Packing runs `prepare`, which must not rebuild dist/ under the other tests.
  const source = copyProject(world);
  fs.cpSync(join(PROJECT, 'dist'), source.path('dist'), { recursive: true });
  source.write({ 'scripts/build.mjs': '' });
  const app = new Repo(world, world.folder('app')).write({ 'package.json': '{ "type": "module" }' });
  const { stdout } = await npm(world, source.dir, 'pack', '--pack-destination', app.dir);
  await npm(world, app.dir, 'install', `./${stdout.trim().split('\n').at(-1)}`);
  const host = await expectWorking(world, app.path('node_modules/.bin/espalier'));

  host.manifest('packages:\n');
  app.write({
    'use.ts': `import * as espalier from 'espalier';
const cwd: string = ${JSON.stringify(host.dir)};
const plan: espalier.Plan = await espalier.plan({ cwd });
const declined = await espalier.apply({ cwd, confirm: () => false }).catch((error) => error instanceof espalier.EspalierError && error.code);
const { commits } = await espalier.apply({ cwd, plan });
console.log(Object.keys(espalier).join(), plan.changes[0]?.action, declined, commits.length);`,
  });
  await run(
    process.execPath,
    [
      join(PROJECT, 'node_modules/typescript/bin/tsc'),
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      'use.ts',
    ],
    { cwd: app.dir },
  );
  expect((await run(process.execPath, ['use.js'], { cwd: app.dir, env: world.env })).stdout).toBe(
    'EspalierError,abortApply,apply,continueApply,plan remove declined 1\n',
  );
});

test('it installs from a git URL', async ({ skip }) => {
  const world = new World();
  const source = copyProject(world);
  source.git('init', '-q');
  source.git('add', '.');
  source.git('commit', '-qm', 'Source');
  const prefix = world.folder('prefix');
  await npm(
    world,
    world.dir,
    'install',
    '--global',
    '--install-links',
    '--prefix',
    prefix,
    `git+file://${source.dir}`,
  ).catch((error) => {
    skip(!process.env.CI && error.message.includes('E404'), 'the npm cache lacks a dependency: run "npm ci" first');
    throw error;
  });
  await expectWorking(world, join(prefix, 'bin/espalier'));
});

test("the demo runs, and the README's picture is of its plan", async () => {
  const { stdout, stderr } = await run(process.execPath, [join(PROJECT, 'scripts/demo.mjs')], { env: new World().env });
  expect(stderr).toBe('');
  const picture = execFileSync(process.execPath, [join(PROJECT, 'scripts/picture.mjs')], {
    input: stdout,
    encoding: 'utf8',
  });
  expect(picture).toBe(fs.readFileSync(join(PROJECT, 'docs/plan.svg'), 'utf8'));
  expect(stdout).toMatch(
    /Plan: 2 to install[\s\S]*adopted[\s\S]*merge cleanly[\s\S]*rolled back[\s\S]* M espalier.yaml\n$/,
  );
});
