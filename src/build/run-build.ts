import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Builder, BuildJob, BuildTarget } from '../ecosystems/ecosystem.js';
import { neutralEnv } from '../git/plumbing/run-git.js';
import { EspalierError } from '../support/errors.js';
import { runCommand } from '../support/run-command.js';
import type { Runtime } from '../support/runtime.js';

const LOG_LINES = 40;

export interface BuildRequest {
  runtime: Runtime;
  builder: Builder | undefined;
  target: BuildTarget;
  all: BuildTarget[];
  /** The manifest's command, if it gives one. */
  command: string | undefined;
  /** A folder for CMake, should the package track one called `build`. */
  scratch: string;
}

/** Builds one package in its own folder: its declared command, else CMake, else Make, else what the ecosystem does. */
export async function runBuild({ runtime, builder, target, all, command, scratch }: BuildRequest): Promise<void> {
  const { name, dir, files } = target;
  const env = { ...neutralEnv(), ...builder?.env(all), ESPALIER_PACKAGE: name };
  const run = async (
    line: string | [string, ...string[]],
    { cwd = '.', tolerate }: Parameters<BuildJob['run']>[1] = {},
  ) => {
    const shown = typeof line === 'string' ? line : line[0];
    runtime.reporter.debug(`${name}: ${[line].flat().join(' ')}`);
    const { failure, output } = await runCommand(runtime, line, { cwd: join(dir, cwd), env, show: false });
    if (!failure || tolerate?.(output)) return;
    if (failure.includes('ENOENT'))
      throw new EspalierError('tool-missing', `${name} cannot be built, since ${shown} is not installed`, [
        'Install it, or skip builds with --no-build.',
      ]);
    const log = output
      .trimEnd()
      .split('\n')
      .slice(-LOG_LINES)
      .map((text) => `\n  ${text}`);
    throw new EspalierError(
      'build-failed',
      `the build of ${name} failed: "${shown}" ended with ${failure}${output.trim() ? log.join('') : ''}`,
      ['Give the package its own "build" command or "build: false", or skip builds with --no-build.'],
    );
  };
  const job = { runtime, target, all, run };
  const hasMakefile = ['GNUmakefile', 'makefile', 'Makefile'].some((file) => files.includes(file));
  if (command !== undefined) await run(command);
  else if (files.includes('CMakeLists.txt')) {
    const folder = files.some((file) => file === 'build' || file.startsWith('build/')) ? scratch : join(dir, 'build');
    if (!existsSync(folder)) mkdirSync(folder);
    await run(['cmake', '-S', '.', '-B', folder]);
    await run(['cmake', '--build', folder]);
  } else if (hasMakefile) await run(['make']);
  else await builder?.compile(job);
  await builder?.document(job);
}
