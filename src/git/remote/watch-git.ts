import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { SimpleGitOptions } from 'simple-git';
import { throwIfAborted } from '../../support/errors.js';
import { endProcessTree } from '../../support/system/processes.js';
import { findProgram, type Program } from '../../support/system/programs.js';
import { redact } from '../../support/text.js';
import { gitMissing, type Repo } from '../plumbing/run-git.js';
import { SilenceWatch } from './watch-silence.js';

/** simple-git guards servers against hostile settings. Here the settings are the user's own, and must work. */
const TRUSTED_SETTINGS: Partial<SimpleGitOptions> = {
  allowConfig: ['*'],
  unsafe: {
    allowUnsafeConfigEnvCount: true,
    allowUnsafeCustomBinary: true,
    allowUnsafePack: true,
    allowAbbreviatedOptions: true,
  },
};
const RECEIVED = /Receiving objects:.*, ([\d.]+ (?:[KMG]iB|bytes))/;

export const TIMED_OUT = 'espalier: timed out';

export interface Watch {
  /** How long git may do nothing. 0 is for ever. */
  timeoutMs: number;
  signal: AbortSignal | undefined;
  input?: string;
  onProgress(received: string): void;
}

/** Runs a git that talks to a remote. A time-out or an interruption ends its helpers too, which git itself leaves running. */
export async function runWatched(
  repo: Repo,
  args: string[],
  { timeoutMs, signal, input, onProgress }: Watch,
): Promise<string> {
  const { simpleGit } = await import('simple-git');
  throwIfAborted(signal);
  repo.debug(redact(`git ${args.join(' ')}`));
  // simple-git hands out a process's streams only. Node announces the process itself.
  const spawned: Program[] = [];
  const onSpawn = (message: unknown) => spawned.push((message as { process: Program }).process);
  let child: Program | undefined;
  let isTimedOut = false;
  const stop = () => {
    if (child?.pid !== undefined && child.exitCode === null) endProcessTree(child.pid, 'SIGTERM');
  };
  const onSilence = () => {
    isTimedOut = true;
    stop();
  };
  const binary = findProgram('git', repo.env);
  if (binary === undefined) throw gitMissing();
  const silence = timeoutMs > 0 ? new SilenceWatch(repo.env, timeoutMs) : undefined;
  const env = { ...repo.env, ...silence?.env };
  const client = simpleGit({
    ...TRUSTED_SETTINGS,
    binary,
    baseDir: repo.cwd,
    allowEnvironment: Object.keys(env),
    input: () => input,
    // The default stops reading 50 ms after git exits, which can cut a long listing short.
    completion: { onClose: true, onExit: false },
    errors: (error, { exitCode }) =>
      error ?? (exitCode === 0 ? undefined : new Error(`git exited with code ${exitCode}`)),
  });
  client
    .env(Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined)))
    .outputHandler((_command, stdout, stderr) => {
      child = spawned.find((each) => each.stdout === stdout);
      if (signal?.aborted) stop();
      if (child?.pid !== undefined) silence?.start(child.pid, onSilence);
      stdout.on('data', () => silence?.touch());
      stderr.on('data', (chunk: Buffer) => {
        silence?.touch();
        const received = RECEIVED.exec(chunk.toString())?.[1];
        if (received) onProgress(received);
      });
      // A helper that outlives git, such as a shared ssh connection, holds this pipe open.
      stdout.once('end', () => setTimeout(() => (stderr as NodeJS.ReadStream).destroy(), 500).unref());
    });
  subscribe('child_process', onSpawn);
  signal?.addEventListener('abort', stop);
  try {
    return await client.raw(args);
  } catch (error) {
    throw isTimedOut ? new Error(TIMED_OUT) : error;
  } finally {
    unsubscribe('child_process', onSpawn);
    signal?.removeEventListener('abort', stop);
    silence?.stop();
  }
}
