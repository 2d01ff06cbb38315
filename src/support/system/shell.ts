import { closeSync, existsSync, mkdtempSync, openSync, readSync, rm, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { EspalierError } from '../errors.js';
import { isWindows } from './platform.js';
import { findProgram, outputOf, type Program, pathVariableIn, type StartOptions, startProgram } from './programs.js';

let gitShell: string | undefined;

/** The shell that Git for Windows runs its own hooks with. It is seldom on the user's PATH. */
function findGitShell(env: NodeJS.ProcessEnv): string | undefined {
  // Its commands are in <top>/mingw64/libexec/git-core.
  const commands = outputOf('git', ['--exec-path'], env)?.trim();
  const bundled = commands && join(commands, '../../../usr/bin/sh.exe');
  return bundled && existsSync(bundled) ? bundled : findProgram('sh', env);
}

function temporaryFile(content: string): { file: string; remove(): void } {
  const folder = mkdtempSync(join(tmpdir(), 'espalier-'));
  const file = join(folder, 'text');
  writeFileSync(file, content);
  return { file, remove: () => rm(folder, { recursive: true, force: true }, () => {}) };
}

/** Starts a command of the user's own in the shell that git would give it. Nothing of ours is ever put into its text. */
export function startInShell(command: string, options: StartOptions): Program | undefined {
  if (!isWindows) return startProgram('/bin/sh', ['-c', command], options);
  const { env = process.env } = options;
  gitShell ??= findGitShell(env);
  if (gitShell === undefined) return undefined;
  const path = pathVariableIn(env);
  // The shell reads its command line by other rules than Node writes it, so the command goes in a file.
  const script = temporaryFile(command);
  const child = startProgram(gitShell, [script.file.replaceAll('\\', '/')], {
    ...options,
    env: { ...env, [path]: [dirname(gitShell), env[path]].join(delimiter) },
  });
  return child?.on('close', script.remove);
}

export function shellMissing(): EspalierError {
  return new EspalierError('tool-missing', "git's shell, which runs hooks and build commands, was not found", [
    'Install Git for Windows, or put an sh.exe on the PATH.',
  ]);
}

/**
 * Shows a text in the user's pager, and says whether that worked. A pipeline such as `missing | less` succeeds though it
 * shows nothing. So the text comes from a file, whose position tells afterwards whether anything has read it.
 */
export async function showInPager(
  text: string,
  pager: string,
  { output, errors }: { output: NodeJS.WriteStream; errors: NodeJS.WriteStream },
): Promise<boolean> {
  const { file, remove } = temporaryFile(text);
  const input = openSync(file, 'r');
  try {
    const env = { LESS: 'FRX', LV: '-c', ...process.env };
    const child = startInShell(pager, { env, stdio: [input, output, errors] });
    const code = child && (await new Promise((done) => child.on('close', done).on('error', done)));
    const size = Buffer.byteLength(text);
    return code === 0 && readSync(input, Buffer.alloc(size), 0, size, null) < size;
  } finally {
    closeSync(input);
    remove();
  }
}
