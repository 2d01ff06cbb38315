import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import { remember } from '../../support/collections.js';
import { EspalierError, messageOf, throwIfAborted } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import type { Runtime } from '../../support/runtime.js';
import { redact } from '../../support/text.js';
import { type ConfigEntry, type Host, readConfig } from '../host/host.js';
import type { Repo } from '../plumbing/run-git.js';
import { withEnv, withEnvConfig } from '../plumbing/run-git.js';
import type { Logins } from './logins.js';
import { networkSettings, type Server, serverOf, settingsToAdd } from './network-settings.js';
import { hasAskpass, withoutQuestions, withQuestions } from './questions.js';
import { isRateLimited, isTransient, remoteFailure } from './remote-errors.js';
import { findOpenSsh, isPlainSsh, NO_QUESTIONS, type OpenSsh, sshCommandOf } from './ssh.js';
import { runWatched } from './watch-git.js';

const ATTEMPTS = 3;
const STEPS: Record<string, string> = { 'ls-remote': 'listing versions', fetch: 'fetching', push: 'pushing' };
/** sshd allows ten sessions on one connection, unless it is told otherwise. */
const SHARED_SESSIONS = 8;

/** One git command, ready but for how it logs in. */
interface RemoteCall {
  repo: Repo;
  args: string[];
  input: string | undefined;
  /** A push may sit silent in the user's hooks, which may also want the terminal. */
  isPush: boolean;
  /** What the progress display calls it. */
  step: string;
}

/** How long to wait after a failed attempt, which is numbered from 1. `undefined` if it is time to give up. */
export function pauseAfter(output: string, attempt: number, timeoutMs: number): number | undefined {
  // Git does not pass on Retry-After. The pauses double, and together take about one time-out.
  if (isRateLimited(output))
    return attempt < ATTEMPTS || 500 * 2 ** attempt < timeoutMs ? 250 * 2 ** attempt : undefined;
  return attempt < ATTEMPTS && isTransient(output) ? 250 * attempt ** 2 : undefined;
}

/** Runs the git commands that talk to remotes, with time-outs, bounded retries and the user's logins. */
export class Transport {
  readonly host: Host;
  readonly runtime: Runtime;
  readonly logins: Logins;
  private hostOnly: Promise<ConfigEntry[]> | undefined;
  private readonly guessed = new Set<string>();
  private readonly sshByServer = new Map<string, Promise<OpenSsh | undefined>>();
  private readonly sessions = new Map<string, LimitFunction>();

  constructor({ host, runtime, logins }: { host: Host; runtime: Runtime; logins: Logins }) {
    this.host = host;
    this.runtime = runtime;
    this.logins = logins;
  }

  /** For an address that is only a guess. */
  neverPrompt(url: string): void {
    this.guessed.add(url);
  }

  /** URL rewrites and credentials set for the host alone must also apply to commands run in the cache. */
  private async readHostOnly(outside: Repo): Promise<ConfigEntry[]> {
    const inside = networkSettings(await this.host.settings());
    return inside.length > 0 ? settingsToAdd(inside, networkSettings(await readConfig(outside))) : [];
  }

  /** A command on another repository still runs at the top of the host, where the paths in its settings start. */
  private async asHost(repo: Repo): Promise<Repo> {
    if (repo.cwd === this.host.cwd) return repo;
    this.hostOnly ??= this.readHostOnly(repo);
    return { ...withEnvConfig(repo, await this.hostOnly), cwd: this.host.cwd };
  }

  /** `ssh` is the command with its options. A person may take any time to answer, so `asking` has no time-out. */
  private start({ repo, args, input, isPush, step }: RemoteCall, mode: 'quiet' | 'asking', ssh: string[] | undefined) {
    const { reporter, signal, timeoutMs } = this.runtime;
    const prepared = withEnv(mode === 'quiet' ? withoutQuestions(repo, this) : withQuestions(repo, this), {
      ...(ssh && { GIT_SSH_COMMAND: ssh.join(' ') }),
      // Git's HTTP helper then gives up by itself, even if Espalier is killed.
      ...(!isPush && {
        GIT_HTTP_LOW_SPEED_LIMIT: '1',
        GIT_HTTP_LOW_SPEED_TIME: String(Math.ceil(timeoutMs / 1000) + 2),
      }),
    });
    const watch = {
      signal,
      input,
      onProgress: (received: string) => reporter.detail(`${step}, ${received}`),
      timeoutMs: mode === 'quiet' && !isPush ? timeoutMs : 0,
    };
    const run = () => runWatched(prepared, args, watch);
    return mode === 'quiet' ? run() : reporter.yieldTerminal(run);
  }

  private async startUnattended(call: RemoteCall): Promise<string> {
    const command = sshCommandOf(this.host.env, await this.host.settings());
    return this.start(call, 'quiet', isPlainSsh(command) ? [command, NO_QUESTIONS] : undefined);
  }

  private async runWithLogin(call: RemoteCall, { id, sshHost }: Server, mayAsk: boolean): Promise<string> {
    const { host, runtime, logins } = this;
    const ssh = sshHost ? await remember(this.sshByServer, id, () => findOpenSsh(runtime, host, sshHost)) : undefined;
    const sharing = (role: 'open' | 'use') => (ssh && !ssh.shares ? logins.sshSharing(role) : []);
    const asking = () => this.start(call, 'asking', ssh && [ssh.command, ...sharing('open')]);
    const quietly = () => {
      if (!sshHost) return this.startUnattended(call);
      if (!ssh) return undefined;
      const shared = logins.isAnswered(id) ? sharing('use') : [];
      const isShared = logins.isAnswered(id) && (ssh.shares || shared.length > 0);
      const run = () => this.start(call, 'quiet', [ssh.command, NO_QUESTIONS, ...shared]);
      if (isShared) return remember(this.sessions, id, () => pLimit(SHARED_SESSIONS))(run);
      return ssh.jumps ? undefined : run();
    };
    if (call.isPush) return logins.inTurn(asking);
    return mayAsk ? logins.run(id, { quietly, asking }) : (quietly() ?? logins.inTurn(asking));
  }

  private async attempt(call: RemoteCall, url: string): Promise<string> {
    const { env } = this.host;
    const settings = await this.host.settings();
    const server = serverOf(url, settings);
    const canAsk = this.runtime.interactive || Boolean(server.sshHost ? env.SSH_ASKPASS : hasAskpass(env, settings));
    return canAsk ? this.runWithLogin(call, server, !this.guessed.has(url)) : this.startUnattended(call);
  }

  /** `url` names the remote: by its address, or as one of the host's. */
  async run(repo: Repo, url: string, args: string[], input?: string): Promise<string> {
    const { offline, reporter, signal, timeoutMs } = this.runtime;
    if (offline)
      throw new EspalierError('offline', `${redact(url)} is needed, and --offline forbids asking it`, [
        'Run once without --offline, to fill the cache.',
      ]);
    const command = present(args[0], 'a git command');
    const step = STEPS[command] ?? command;
    const call = { repo: await this.asHost(repo), args, input, isPush: command === 'push', step };
    for (let attempt = 1; ; attempt++) {
      try {
        reporter.detail(step);
        return await this.attempt(call, url);
      } catch (error) {
        throwIfAborted(signal);
        if (error instanceof EspalierError) throw error;
        const output = messageOf(error);
        const pause = pauseAfter(output, attempt, timeoutMs);
        if (pause === undefined) throw remoteFailure(redact(url), command, output, timeoutMs);
        reporter.detail(isRateLimited(output) ? 'waiting, as the server asks' : 'trying again');
        // The random part keeps connections that a server has shed together from coming back together.
        await sleep(pause * (1 + Math.random()), undefined, { signal });
      }
    }
  }
}
