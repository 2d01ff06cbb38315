// V8 compiles a function when it is first called, so the bytecode worth saving comes from real runs.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

function rehearse(dir) {
  const inherited = Object.entries(process.env).filter(([key]) => !/^(GIT_|ESPALIER_|NODE_OPTIONS)/.test(key));
  const env = {
    ...Object.fromEntries(inherited),
    ESPALIER_CACHE_DIR: join(dir, 'cache'),
    GIT_CONFIG_GLOBAL: join(dir, 'gitconfig'),
    GIT_CONFIG_NOSYSTEM: '1',
  };
  const run = (program, ...args) => execFileSync(program, args, { cwd: dir, env, stdio: 'pipe' });
  writeFileSync(env.GIT_CONFIG_GLOBAL, '[user]\nname = build\nemail = build@invalid\n');
  writeFileSync(join(dir, 'espalier.yaml'), 'packages:\n  self:\n    remote: ./\n    version: "^1.0" # range\n');
  // Bytecode holds only under the flags that it was saved with, and the launcher loads it before it sets any.
  writeFileSync(
    join(dir, 'record.cjs'),
    `require('node:v8').setFlagsFromString = () => {};
     const { script, bytecodeFile } = require(${JSON.stringify(resolve('dist/cli.cjs'))});
     process.on('exit', () => require('node:fs').writeFileSync(bytecodeFile, script.createCachedData()));`,
  );
  run('git', 'init', '-q', '--template=');
  run('git', 'add', 'espalier.yaml');
  run('git', 'commit', '-qm', 'Start');
  run('git', 'tag', 'v1.0');
  // Each run starts from the bytecode of the one before, and adds to it.
  run(process.execPath, 'record.cjs', 'apply', '--yes');
  run(process.execPath, 'record.cjs', 'plan');
}

/** The command works without the bytecode, so a machine that cannot rehearse still gets its build. */
export function saveBytecode() {
  const dir = mkdtempSync(join(tmpdir(), 'espalier-build-'));
  try {
    rehearse(dir);
  } catch (error) {
    console.error(`warning: no bytecode was saved, so the command will start more slowly: ${error.message}`);
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}
