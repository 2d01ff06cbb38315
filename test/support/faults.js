import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { Repo } from './world.js';

const REAL_GIT = execFileSync('sh', ['-c', 'command -v git'], { encoding: 'utf8' }).trim();

/**
 * An environment in which the real git runs, but the `occurrence`th call of `command`, or each one, is the shell
 * code `action`. There, `real` runs the call that was meant.
 */
export function sabotage(world, { command, occurrence = 1, always = false, action }) {
  const bin = new Repo(world, world.folder('bin'));
  bin.script(
    'git',
    `real() { "${REAL_GIT}" "$@"; }
case " $* " in *" ${command} "*)
  n=1; until mkdir "${bin.dir}/$n" 2>/dev/null; do n=$((n + 1)); done
  if ${always} || [ $n = ${occurrence} ]; then ${action}; fi;;
esac
exec "${REAL_GIT}" "$@"`,
  );
  return { PATH: `${bin.dir}:${world.env.PATH}` };
}

export function copyOf(host) {
  const dir = host.world.folder('copy');
  fs.cpSync(host.dir, dir, { recursive: true, verbatimSymlinks: true });
  return new Repo(host.world, dir);
}
