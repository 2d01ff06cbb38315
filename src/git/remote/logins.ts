import { mkdtempSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { remember } from '../../support/collections.js';
import { messageOf } from '../../support/errors.js';
import { removeTree } from '../../support/files.js';
import { isWindows } from '../../support/system/platform.js';
import { outputOf } from '../../support/system/programs.js';
import { shellWord } from '../../support/text.js';
import { isDenied, isLoginRefused } from './remote-errors.js';

/** How long git's memory of a password, and an idle ssh connection, outlast a kill of Espalier. */
const KEPT_SECONDS = 900;
/** A socket's path may have some hundred bytes, of which ssh needs sixty for itself. It also reads a % in it as code. */
const FIT_FOR_SOCKETS = /^[\w./-]{1,24}$/;
const PASSWORDS = 'passwords';

/** The two ways to run one command. */
export interface Attempts<T> {
  /** With every kind of question turned off. `undefined` if that cannot be done. */
  quietly(): Promise<T> | undefined;
  asking(): Promise<T>;
}

/**
 * The logins of one run. Questions come one at a time, whoever asks them. An answer is kept in memory by git's
 * credential cache or by a shared ssh connection, until the run ends.
 */
export class Logins {
  private readonly oneAtATime = pLimit(1);
  private readonly answered = new Set<string>();
  private readonly refused = new Set<string>();
  /** The servers whose answer could not be kept, or does not serve every repository on them. */
  private readonly askedEachTime = new Set<string>();
  private readonly onlyOnce = new Map<string, Promise<unknown>>();
  private folder: string | undefined;

  isAnswered(server: string): boolean {
    return this.answered.has(server);
  }

  /** Whether anything has been asked in this run. */
  get hasMemory(): boolean {
    return this.folder !== undefined;
  }

  private socket(name: string): string {
    this.folder ??= mkdtempSync(join(isWindows || FIT_FOR_SOCKETS.test(tmpdir()) ? tmpdir() : '/tmp', 'espalier-'));
    return join(this.folder, name);
  }

  /** The arguments of the git command that keeps passwords. A git without one says so, and goes on. */
  get passwordCache(): string[] {
    return ['credential-cache', `--timeout=${KEPT_SECONDS}`, `--socket=${this.socket(PASSWORDS)}`];
  }

  get credentialHelper(): string {
    return `!git ${this.passwordCache.map(shellWord).join(' ')}`;
  }

  /** The options with which ssh opens a connection for others to share, or uses one. Windows has no such thing. */
  sshSharing(role: 'open' | 'use'): string[] {
    if (isWindows) return [];
    const master = role === 'open' ? ['ControlMaster=auto', `ControlPersist=${KEPT_SECONDS}`] : ['ControlMaster=no'];
    return [...master, `ControlPath=${this.socket('%C')}`].map((option) => `-o ${option}`);
  }

  /** Runs work that may ask a question, when no other does. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.oneAtATime(work);
  }

  /** As `inTurn`, for a question whose answer is kept here. */
  once<T>(question: string, work: () => Promise<T>): Promise<T> {
    return remember(this.onlyOnce, question, () => this.inTurn(work)) as Promise<T>;
  }

  private async ask<T>(server: string, asking: () => Promise<T>): Promise<T> {
    // Nobody wants to cancel one question for each package, or to have an account locked by one typing error.
    if (this.refused.has(server)) throw new Error('Authentication failed for this server earlier in the run');
    try {
      const result = await asking();
      this.answered.add(server);
      return result;
    } catch (error) {
      if (isLoginRefused(messageOf(error))) this.refused.add(server);
      throw error;
    }
  }

  /** Runs a command quietly. If it is denied, it waits for its turn to ask, unless another's answer has come by then. */
  async run<T>(server: string, attempts: Attempts<T>): Promise<T> {
    const wasAnswered = this.answered.has(server);
    try {
      const quiet = this.askedEachTime.has(server) ? undefined : attempts.quietly();
      if (quiet) return await quiet;
    } catch (error) {
      if (!isDenied(messageOf(error))) throw error;
      if (wasAnswered) this.askedEachTime.add(server);
    }
    const asked = await this.inTurn(async () =>
      !wasAnswered && this.answered.has(server) ? undefined : { result: await this.ask(server, attempts.asking) },
    );
    return asked ? asked.result : this.run(server, attempts);
  }

  /** Forgets every answer. */
  close(): void {
    const { folder } = this;
    if (folder === undefined) return;
    for (const name of readdirSync(folder)) {
      if (name === PASSWORDS) outputOf('git', [...this.passwordCache, 'exit']);
      else outputOf('ssh', ['-F', 'none', '-S', join(folder, name), '-O', 'exit', '--', 'shared']);
    }
    removeTree(folder);
    this.folder = undefined;
  }
}
