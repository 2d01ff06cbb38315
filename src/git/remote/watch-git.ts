import type { ChildProcess } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { SimpleGitOptions } from 'simple-git';
import { throwIfAborted } from '../../support/errors.js';
import { bytesMovedBy, killTree } from '../../support/processes.js';
import { redact } from '../../support/text.js';
import type { Repo } from '../plumbing/run-git.js';

/** simple-git guards servers against hostile settings. Here the settings are the user's own, and must work. */
const TRUSTED_SETTINGS: Partial<SimpleGitOptions> = {
  allowConfig: ['*'],
  unsafe: { allowUnsafeConfigEnvCount: true, allowUnsafePack: true, allowAbbreviatedOptions: true },
};
/** How often in one time-out a silent git is looked at. */
const LOOKS = 4;
const RECEIVED = /Receiving objects:.*, ([\d.]+ [KMG]iB)/;

export const TIMED_OUT = 'espalier: timed out';

export interface Watch {
  /** How long git may do nothing. 0 is for ever. */
  timeoutMs: number;
  signal: AbortSignal | undefined;
  input?: string;
  onProgress(received: string): void;
}

/** Calls `onSilence` once a process has neither printed nor moved a byte for the whole time. `touch` says that it has printed. */
function watchSilence(pid: number, timeoutMs: number, onSilence: () => void) {
  let quietLooks = 0;
  let moved: number | undefined;
  const timer = setInterval(() => {
    // Git prints nothing while it lists refs, or waits for the rest of a packet.
    const now = bytesMovedBy(pid);
    quietLooks = moved !== undefined && now !== moved ? 0 : quietLooks + 1;
    moved = now;
    if (quietLooks > LOOKS) onSilence();
  }, timeoutMs / LOOKS);
  const touch = () => {
    quietLooks = 0;
  };
  return { touch, stop: () => clearInterval(timer) };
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
  const spawned: ChildProcess[] = [];
  const onSpawn = (message: unknown) => spawned.push((message as { process: ChildProcess }).process);
  let child: ChildProcess | undefined;
  let silence: ReturnType<typeof watchSilence> | undefined;
  let isTimedOut = false;
  const stop = () => {
    if (child?.pid !== undefined && child.exitCode === null) killTree(child.pid, 'SIGTERM');
  };
  const onSilence = () => {
    isTimedOut = true;
    stop();
  };
  const client = simpleGit({
    ...TRUSTED_SETTINGS,
    baseDir: repo.cwd,
    allowEnvironment: Object.keys(repo.env),
    input: () => input,
    // The default stops reading 50 ms after git exits, which can cut a long listing short.
    completion: { onClose: true, onExit: false },
    errors: (error, { exitCode }) =>
      error ?? (exitCode === 0 ? undefined : new Error(`git exited with code ${exitCode}`)),
  });
  client
    .env(Object.fromEntries(Object.entries(repo.env).filter(([, value]) => value !== undefined)))
    .outputHandler((_command, stdout, stderr) => {
      child = spawned.find((each) => each.stdout === stdout);
      if (signal?.aborted) stop();
      if (child?.pid !== undefined && timeoutMs > 0) silence = watchSilence(child.pid, timeoutMs, onSilence);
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
