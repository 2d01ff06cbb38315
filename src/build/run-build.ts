import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Builder, BuildJob, BuildTarget } from '../ecosystems/ecosystem.js';
import { neutralEnv } from '../git/plumbing/run-git.js';
import { EspalierError } from '../support/errors.js';
import { NOT_INSTALLED, runCommand } from '../support/run-command.js';
import type { Runtime } from '../support/runtime.js';

const LOG_LINES = 40;
const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];

export interface BuildRequest {
  runtime: Runtime;
  builder: Builder | undefined;
  target: BuildTarget;
  all: BuildTarget[];
  /** The manifest's command, if it gives one. */
  command: string | undefined;
  manualsOnly: boolean;
  /** The folder of the ecosystem's loader. */
  directory: string;
  /** A folder for CMake, should the package track one called `build`. */
  scratch: string;
}

/** Builds one package in its own folder: its declared command, else what the ecosystem does, else CMake, else Make. */
export async function runBuild(request: BuildRequest): Promise<void> {
  const { runtime, builder, target, all, command, scratch, directory } = request;
  const { name, dir, files } = target;
  const env = { ...neutralEnv(), ...builder?.env(all), ESPALIER_PACKAGE: name };
  const run = async (
    line: string | [string, ...string[]],
    { cwd = '.', env: own, tolerate }: Parameters<BuildJob['run']>[1] = {},
  ) => {
    const shown = typeof line === 'string' ? line : line[0];
    runtime.reporter.debug(`${name}: ${[line].flat().join(' ')}`);
    const { failure, output } = await runCommand(runtime, line, {
      cwd: join(dir, cwd),
      env: { ...env, ...own },
      show: runtime.reporter.showsBuilds ?? false,
    });
    if (!failure || tolerate?.(output)) return;
    if (failure === NOT_INSTALLED)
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
  const cmake = async () => {
    const folder = files.some((file) => file === 'build' || file.startsWith('build/')) ? scratch : join(dir, 'build');
    if (!existsSync(folder)) mkdirSync(folder);
    await run(['cmake', '-S', '.', '-B', folder]);
    await run(['cmake', '--build', folder]);
  };
  const make = MAKEFILES.some((file) => files.includes(file)) ? () => run(['make']) : undefined;
  const runOwnBuild = files.includes('CMakeLists.txt') ? cmake : make;
  const job = { runtime, target, directory, run, runOwnBuild };
  const build = () => (command !== undefined ? run(command) : builder ? builder.compile(job) : runOwnBuild?.());
  if (!request.manualsOnly) await build();
  await builder?.document(job);
}
