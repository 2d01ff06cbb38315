import { spawnSync } from 'node:child_process';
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
  const { status, stdout, stderr } = spawnSync('bash', ['-e', '-c', run], { cwd: repo.dir, env, encoding: 'utf8' });
  return { code: status, output: stdout + stderr };
}

/** A stand-in for GitHub's command line. It keeps each branch's pull request as a file, and logs what changes one. */
export function installGh(world) {
  const { home } = world;
  const requests = world.folder('requests');
  home.write({ 'gh.log': '' });
  home.script(
    'bin/gh',
    `verb=$2; number=$3
while [ $# -gt 0 ]; do
  case $1 in --head) number=$(echo "$2" | cksum | cut -d' ' -f1);; --title) title=$2;; --body-file) body=$2;; esac
  shift
done
case $verb in
  list) if [ -f "${requests}/$number" ]; then echo "[{\\"number\\":$number,\\"state\\":\\"OPEN\\"}]"; else echo '[]'; fi;;
  create|edit) cp "$body" "${requests}/$number"; echo "$verb $title" >> "$HOME/gh.log";;
esac`,
  );
  return {
    /** What was created or edited since the last call. */
    takeCalls() {
      const calls = home.read('gh.log').split('\n').filter(Boolean);
      home.write({ 'gh.log': '' });
      return calls;
    },
  };
}
