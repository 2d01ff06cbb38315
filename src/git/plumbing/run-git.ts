import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { codeOf, diskFull, EspalierError, tooManyFiles } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { type Program, startProgram } from '../../support/system/programs.js';
import { listSome } from '../../support/text.js';

/*
 * Local plumbing runs through this file rather than simple-git, which sleeps after silent commands,
 * decodes binary output as text and cannot keep a process open.
 */

/** Where and how git runs. */
export interface Repo {
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** `-c` settings for every command. */
  config?: string[];
  /** Puts git out of reach of the terminal's Ctrl-C, for work that must not stop halfway. */
  shielded?: boolean;
  /** Hears of each git that starts. */
  onStart?(pid: number): void;
  debug(message: string): void;
}

export interface GitOptions {
  input?: Buffer | string | Iterable<Buffer | string> | AsyncIterable<Buffer | string>;
  /** Exit codes that are answers rather than failures. */
  accept?: number[];
}

/** Set inside git hooks and aliases. They would point a command at the wrong repository. */
const LOCATING =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|NAMESPACE|PREFIX|SHALLOW_FILE|GRAFT_FILE|QUARANTINE_PATH|IMPLICIT_WORK_TREE|[A-Z]+_PATHSPECS|DIFF_OPTS|EXTERNAL_DIFF)$/;

export function neutralEnv(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([key]) => !LOCATING.test(key)));
}

/** Git's messages are matched in places, so they must be in English. */
export function gitEnv(): NodeJS.ProcessEnv {
  return { ...neutralEnv(), LANGUAGE: 'en', GIT_OPTIONAL_LOCKS: '0' };
}

export function withEnv(repo: Repo, env: NodeJS.ProcessEnv): Repo {
  return { ...repo, env: { ...repo.env, ...env } };
}

export function withConfig(repo: Repo, config: string[]): Repo {
  return { ...repo, config: [...(repo.config ?? []), ...config] };
}

/** Adds settings to those that the environment already carries. */
export function withEnvConfig(repo: Repo, entries: { key: string; value: string }[]): Repo {
  const start = Number(repo.env.GIT_CONFIG_COUNT) || 0;
  const pairs = entries.flatMap(({ key, value }, index) => [
    [`GIT_CONFIG_KEY_${start + index}`, key],
    [`GIT_CONFIG_VALUE_${start + index}`, value],
  ]);
  return entries.length === 0
    ? repo
    : withEnv(repo, { ...Object.fromEntries(pairs), GIT_CONFIG_COUNT: String(start + entries.length) });
}

export function spawnGit(repo: Repo, args: string[]): Program {
  repo.debug(`git ${args.join(' ')}`);
  const settings = (repo.config ?? []).flatMap((setting) => ['-c', setting]);
  const child = startProgram('git', [...settings, ...args], { cwd: repo.cwd, env: repo.env, ownGroup: repo.shielded });
  if (!child) throw gitMissing();
  if (child.pid !== undefined) repo.onStart?.(child.pid);
  if (!child.stdin) {
    // Node could not make the pipes, and reports that again as an event.
    child.on('error', () => {});
    throw tooManyFiles();
  }
  // When git stops reading, its exit code tells why.
  child.stdin.on('error', () => {});
  return child;
}

export function gitFailure(command: string, stderr: string): EspalierError {
  const detail = stderr
    .trim()
    .replace(/^(fatal|error): /gm, '')
    .split('\n')
    .slice(0, 12)
    .join('\n');
  if (/No space left on device|Disk quota exceeded|Out of diskspace|File too large|SIGXFSZ/i.test(stderr)) {
    return diskFull(listSome(detail.split('\n'), 3));
  }
  if (/Too many open files|EMFILE/.test(stderr)) return tooManyFiles();
  const hint = /invalid path '|Filename too long|Illegal byte sequence/.test(stderr)
    ? 'This system cannot hold a file of that name. Leave it out with "exclude", or in "add" with --exclude.'
    : 'Run again with --verbose to see each git command.';
  return new EspalierError('git-failed', `git ${command} failed: ${detail}`, [hint]);
}

export function gitMissing(): EspalierError {
  return new EspalierError('git-missing', 'git was not found', ['Install git 2.38 or later, and put it on the PATH.']);
}

export function spawnFailure(error: Error): Error {
  return codeOf(error) === 'ENOENT' ? gitMissing() : error;
}

export async function runGit(
  repo: Repo,
  args: string[],
  { input, accept }: GitOptions = {},
): Promise<{ code: number; stdout: Buffer; stderr: string }> {
  const child = spawnGit(repo, args);
  const out: Buffer[] = [];
  const err: Buffer[] = [];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  let inputFailure: unknown;
  let fed: Promise<void> | undefined;
  if (input === undefined || typeof input === 'string' || Buffer.isBuffer(input)) child.stdin.end(input);
  else {
    const guarded = async function* () {
      try {
        for await (const chunk of input) yield chunk;
      } catch (error) {
        if (!child.stdin.destroyed) inputFailure = error;
        child.kill();
      }
    };
    fed = pipeline(Readable.from(guarded(), { objectMode: false }), child.stdin).catch(() => {});
  }
  const [code, signal] = await new Promise<[number | null, string | null]>((resolve, reject) => {
    child.on('error', (error) => reject(spawnFailure(error)));
    child.on('close', (...status) => resolve(status));
  });
  await fed;
  if (inputFailure) throw inputFailure;
  const stderr = Buffer.concat(err).toString();
  if (code === 0 || (code !== null && accept?.includes(code))) return { code, stdout: Buffer.concat(out), stderr };
  throw gitFailure(
    present(args[0], 'a git command'),
    signal ? `${stderr}stopped by ${signal}` : stderr || `exit code ${code}`,
  );
}

/** The output as text, without its last line end. */
export async function git(repo: Repo, args: string[], options?: GitOptions): Promise<string> {
  return (await runGit(repo, args, options)).stdout.toString().replace(/\n$/, '');
}

/** The fields of `-z` output, one byte in each character. */
export async function gitFields(repo: Repo, args: string[], options?: GitOptions): Promise<string[]> {
  return (await runGit(repo, args, options)).stdout.toString('latin1').split('\0').slice(0, -1);
}

export function nulTerminated(rawFields: readonly string[]): Buffer {
  return Buffer.from(rawFields.map((field) => `${field}\0`).join(''), 'latin1');
}

/** A raw path in the quoting that line-based plumbing reads. */
export function quotePath(rawPath: string): string {
  return `"${rawPath.replace(/[^ !#-[\]-~]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
}
