import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { CLI, PROJECT } from './world.js';

/** Runs the script of a workflow's last step as GitHub does, with the built command on the path. */
export function runWorkflow(file, repo) {
  const { world } = repo;
  const { jobs } = parse(readFileSync(join(PROJECT, 'examples/ci', file), 'utf8'));
  const { run } = Object.values(jobs)[0].steps.at(-1);
  world.home.script('bin/espalier', `exec "${process.execPath}" "${CLI}" "$@"`);
  const env = { ...world.env, PATH: `${world.home.path('bin')}:${world.env.PATH}` };
  return new Promise((resolve) =>
    execFile('bash', ['-e', '-c', run], { cwd: repo.dir, env }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    ),
  );
}
