import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { SimpleGitOptions } from 'simple-git';
import { EspalierError, messageOf, throwIfAborted } from '../../support/errors.js';
import { removeTree } from '../../support/files.js';
import type { Runtime } from '../../support/runtime.js';
import { redact } from '../../support/text.js';
import { type ConfigEntry, configValue, type Host, readConfig } from '../host/host.js';
import { gitFailure, type Repo, runGit, withEnv, withEnvConfig } from '../plumbing/run-git.js';

const ATTEMPTS = 3;
const TRANSIENT =
  /early EOF|Connection reset|Empty reply|unexpected disconnect|RPC failed|transfer closed|returned error: (5\d\d|429)|Temporary failure in name|Recv failure|GnuTLS recv|SSL_read/i;
const DENIED =
  /could not read (Username|Password)|terminal prompts disabled|Authentication failed|Permission denied \(|Host key verification failed|returned error: 40[13]/i;
const NETWORK_KEY = /^(url|credential|http|protocol|ssh)\.|^core\.(sshcommand|askpass|gitproxy)$/;

/** simple-git guards servers against hostile settings. Here the settings are the user's own, and must work. */
const TRUSTED_SETTINGS: Partial<SimpleGitOptions> = {
  allowConfig: ['*'],
  unsafe: { allowUnsafeConfigEnvCount: true, allowUnsafePack: true, allowAbbreviatedOptions: true },
};

function summarise(output: string): string {
  const noise =
    /^(remote: )?(Enumerating|Counting|Compressing|Receiving|Resolving|Writing|Delta|Total|warning: |hint: |Please make sure|and the repository|From )/;
  const lines = output
    .replaceAll('\0', '')
    .split(/[\r\n]+/)
    .map((line) => line.trim().replace(/^(fatal|error): /, ''));
  return redact([...new Set(lines.filter((line) => line && !noise.test(line)))].slice(0, 4).join('; '));
}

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
    const relevant = (await this.host.settings()).filter(({ key }) => NETWORK_KEY.test(key));
    const common = relevant.length > 0 ? await readConfig(outside) : [];
    return relevant.filter((entry) => !common.some(({ key, value }) => key === entry.key && value === entry.value));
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

  private async unattended(repo: Repo): Promise<Repo> {
    const all = await this.host.settings();
    const ownSsh =
      repo.env.GIT_SSH || repo.env.GIT_SSH_COMMAND || repo.env.SSH_ASKPASS || configValue(all, 'core.sshcommand');
    return withEnv(repo, {
      GIT_TERMINAL_PROMPT: '0',
      GCM_INTERACTIVE: 'never',
      ...(!ownSsh && { GIT_SSH_COMMAND: 'ssh -o BatchMode=yes' }),
      // Stopping git leaves its HTTP helper behind. With these, the helper gives up by itself.
      GIT_HTTP_LOW_SPEED_LIMIT: '1',
      GIT_HTTP_LOW_SPEED_TIME: String(Math.ceil(this.runtime.timeoutMs / 1000) + 2),
    });
  }

  private async once(repo: Repo, args: string[], timeoutMs: number): Promise<string> {
    const { simpleGit } = await import('simple-git');
    repo.debug(redact(`git ${args.join(' ')}`));
    const client = simpleGit({
      ...TRUSTED_SETTINGS,
      baseDir: repo.cwd,
      allowEnvironment: Object.keys(repo.env),
      abort: this.runtime.signal,
      timeout: { block: timeoutMs },
      // The default stops reading 50 ms after git exits, which can cut a long listing short.
      completion: { onClose: true, onExit: false },
      errors: (error, { exitCode }) =>
        error ?? (exitCode === 0 ? undefined : new Error(`git exited with code ${exitCode}`)),
    });
    client
      .env(Object.fromEntries(Object.entries(repo.env).filter(([, value]) => value !== undefined)))
      .outputHandler((_command, stdout, stderr) => {
        // A helper that outlives git, such as a shared ssh connection, holds this pipe open.
        stdout.once('end', () => setTimeout(() => (stderr as NodeJS.ReadStream).destroy(), 500).unref());
      });
    return client.raw(args);
  }

  /** `url` names the remote in errors. A push may sit silent in the user's hooks, so it has no time-out. */
  async run(base: Repo, url: string, args: string[]): Promise<string> {
    const { offline, interactive, reporter, signal, timeoutMs } = this.runtime;
    if (offline)
      throw new EspalierError('offline', `${redact(url)} is needed, and --offline forbids asking it`, [
        'Run once without --offline, to fill the cache.',
      ]);
    let repo = base;
    if (base.cwd !== this.host.cwd) {
      this.hostOnly ??= this.readHostOnly(base);
      repo = withEnvConfig(base, await this.hostOnly);
    }
    const pushing = args[0] === 'push';
    for (let attempt = 1; ; attempt++) {
      try {
        if (interactive && (pushing || this.needsPrompt.has(url))) {
          return await this.prompts(() =>
            reporter.yieldTerminal(() => this.once(pushing ? repo : this.remembering(repo), args, 0)),
          );
        }
        return await this.once(await this.unattended(repo), args, pushing ? 0 : timeoutMs);
      } catch (error) {
        throwIfAborted(signal);
        const output = messageOf(error);
        if (interactive && !pushing && !this.guessed.has(url) && DENIED.test(output) && !this.needsPrompt.has(url))
          this.needsPrompt.add(url);
        else if (attempt < ATTEMPTS && TRANSIENT.test(output) && !DENIED.test(output)) await sleep(250 * attempt ** 2);
        else throw this.failure(redact(url), args[0] ?? '', output);
      }
    }
  }

  private failure(url: string, command: string, output: string): EspalierError {
    const local = gitFailure(command, output);
    if (local.code === 'disk-full') return local;
    if (output.includes('block timeout reached')) {
      return new EspalierError(
        'remote-timeout',
        `${url} timed out: no answer for ${this.runtime.timeoutMs / 1000} seconds`,
        ['Try again later, or allow more seconds with ESPALIER_TIMEOUT.'],
      );
    }
    if (DENIED.test(output)) {
      return new EspalierError(
        'remote-denied',
        `${url} needs authentication, or does not exist: ${summarise(output)}`,
        [
          'Check the address. For a private remote, set up a git credential helper or an ssh key, or run in a terminal to be prompted.',
        ],
      );
    }
    const verb = command === 'ls-remote' ? 'reach' : command === 'push' ? 'push to' : 'fetch from';
    return new EspalierError('remote-failed', `cannot ${verb} ${url}: ${summarise(output)}`, [
      'Check the address and the network. "other-remotes" can name a mirror.',
    ]);
  }
}
