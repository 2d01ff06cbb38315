import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { EspalierError, messageOf, throwIfAborted } from '../../support/errors.js';
import { removeTree } from '../../support/files.js';
import { present } from '../../support/invariants.js';
import type { Runtime } from '../../support/runtime.js';
import { redact } from '../../support/text.js';
import { type ConfigEntry, type Host, readConfig } from '../host/host.js';
import { type Repo, runGit, withEnv, withEnvConfig } from '../plumbing/run-git.js';
import { networkSettings, quietSshCommand, settingsToAdd, usesSsh } from './network-settings.js';
import { isDenied, isTransient, remoteFailure } from './remote-errors.js';
import { runWatched } from './watch-git.js';

const ATTEMPTS = 3;

/** Runs the git commands that talk to remotes: time-outs, bounded retries, and prompts one at a time. */
export class Transport {
  private hostOnly: Promise<ConfigEntry[]> | undefined;
  private readonly prompts = pLimit(1);
  private socket: string | undefined;
  private readonly guessed = new Set<string>();
  private readonly needsPrompt = new Set<string>();

  constructor(
    readonly host: Host,
    readonly runtime: Runtime,
  ) {}

  /** For an address that is only a guess. */
  neverPrompt(url: string): void {
    this.guessed.add(url);
  }

  /** URL rewrites and credentials set for the host alone must also apply to commands run in the cache. */
  private async readHostOnly(outside: Repo): Promise<ConfigEntry[]> {
    const inside = networkSettings(await this.host.settings());
    return inside.length > 0 ? settingsToAdd(inside, networkSettings(await readConfig(outside))) : [];
  }

  /** A password that was typed is held in memory until the run ends, since each remote takes several commands. */
  private remembering(repo: Repo): Repo {
    if (process.platform === 'win32') return repo;
    this.socket ??= join(mkdtempSync(join(tmpdir(), 'espalier-')), 'socket');
    return withEnvConfig(repo, [
      { key: 'credential.helper', value: `cache --timeout=600 --socket='${this.socket.replaceAll("'", "'\\''")}'` },
    ]);
  }

  async close(): Promise<void> {
    if (this.socket === undefined) return;
    await runGit(this.host, ['credential-cache', `--socket=${this.socket}`, 'exit'], { accept: [1, 128] });
    removeTree(dirname(this.socket));
  }

  /** `undefined` where a prompt cannot be kept from opening. */
  private async unattended(repo: Repo, url: string): Promise<Repo | undefined> {
    const { interactive, timeoutMs } = this.runtime;
    const settings = await this.host.settings();
    // With no terminal, a program that asks for the passphrase is the only way in.
    const ssh = !interactive && repo.env.SSH_ASKPASS ? undefined : quietSshCommand(repo.env, settings);
    if (interactive && !ssh && usesSsh(url, settings)) return undefined;
    return withEnv(repo, {
      GIT_TERMINAL_PROMPT: '0',
      GCM_INTERACTIVE: 'never',
      ...(ssh && { GIT_SSH_COMMAND: ssh }),
      // If Espalier is killed, git's HTTP helper gives up by itself.
      GIT_HTTP_LOW_SPEED_LIMIT: '1',
      GIT_HTTP_LOW_SPEED_TIME: String(Math.ceil(timeoutMs / 1000) + 2),
    });
  }

  /** A command on another repository still runs at the top of the host, where the paths in its settings start. */
  private async asHost(repo: Repo): Promise<Repo> {
    if (repo.cwd === this.host.cwd) return repo;
    this.hostOnly ??= this.readHostOnly(repo);
    return { ...withEnvConfig(repo, await this.hostOnly), cwd: this.host.cwd };
  }

  /** `url` names the remote in errors. A push may sit silent in the user's hooks, so it has no time-out. */
  async run(base: Repo, url: string, args: string[], input?: string): Promise<string> {
    const { offline, interactive, reporter, signal, timeoutMs } = this.runtime;
    if (offline)
      throw new EspalierError('offline', `${redact(url)} is needed, and --offline forbids asking it`, [
        'Run once without --offline, to fill the cache.',
      ]);
    const repo = await this.asHost(base);
    const command = present(args[0], 'a git command');
    const pushing = command === 'push';
    const watch = { signal, input, timeoutMs: 0, onProgress: reporter.detail };
    for (let attempt = 1; ; attempt++) {
      try {
        const mayPrompt = interactive && (pushing || this.needsPrompt.has(url));
        const quiet = mayPrompt ? undefined : await this.unattended(repo, url);
        if (quiet) return await runWatched(quiet, args, { ...watch, timeoutMs: pushing ? 0 : timeoutMs });
        return await this.prompts(() =>
          reporter.yieldTerminal(() => runWatched(pushing ? repo : this.remembering(repo), args, watch)),
        );
      } catch (error) {
        throwIfAborted(signal);
        const output = messageOf(error);
        if (interactive && !pushing && !this.guessed.has(url) && isDenied(output) && !this.needsPrompt.has(url))
          this.needsPrompt.add(url);
        // The random part keeps connections that a server has shed together from coming back together.
        else if (attempt < ATTEMPTS && isTransient(output)) await sleep(250 * attempt ** 2 * (1 + Math.random()));
        else throw remoteFailure(redact(url), command, output, timeoutMs);
      }
    }
  }
}
