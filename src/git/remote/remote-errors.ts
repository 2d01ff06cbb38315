import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { EspalierError, timedOut } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import { gitFailure } from '../plumbing/run-git.js';
import { TIMED_OUT } from './watch-git.js';

/* Git has one exit code for every failure of a remote. What went wrong is told from the words that it printed. */

/** Failures that may pass if the command is tried again. */
const TRANSIENT =
  /early EOF|Connection reset|Empty reply|unexpected disconnect|RPC failed|transfer closed|returned error: 5\d\d|Temporary failure in name|Recv failure|GnuTLS recv|SSL_read|(kex|ssh)_exchange_identification|Connection closed by/i;
const DENIED =
  /could not read (Username|Password)|terminal prompts disabled|Authentication failed|Permission denied \(|Host key verification failed|returned error: 40[13]/i;
/** Lines of progress and advice, which an error leaves out. */
const NOISE =
  /^(remote: )?(Enumerating|Counting|Compressing|Receiving|Resolving|Unpacking|Writing|Delta|Total|Fetching objects|warning: |hint: |Please make sure|and the repository|credential-cache unavailable|From )/;
/** A page on a forge that `state/forges.ts` does not know. It captures the address of the repository. */
const WEB_PAGE = /^(https?:\/\/[^/]+\/.+?)\/(?:-|tree|blob|src|commits?|releases|tags|pulls?|pull-requests)(?:\/|$)/;

export function isDenied(output: string): boolean {
  return DENIED.test(output);
}

/** Whether the login itself was cancelled or is wrong. HTTP's 403 only says that it does not reach this repository. */
export function isLoginRefused(output: string): boolean {
  return isDenied(output) && !output.includes('returned error: 403');
}

export function isRateLimited(output: string): boolean {
  return /(returned error:|HTTP) 429\b/.test(output);
}

function isTimedOut(output: string): boolean {
  return output.includes(TIMED_OUT) || output.includes('Operation too slow');
}

export function isTransient(output: string): boolean {
  return TRANSIENT.test(output) && !isDenied(output) && !isTimedOut(output);
}

function summarise(output: string): string {
  const lines = output
    .replaceAll('\0', '')
    .split(/[\r\n]+/)
    .map((line) => line.trim().replace(/^(fatal|error): /, ''));
  return redact([...new Set(lines.filter((line) => line && !NOISE.test(line)))].slice(0, 4).join('; '));
}

/** What a failed git command says about a remote. */
export function remoteFailure(url: string, command: string, output: string, timeoutMs: number): EspalierError {
  const local = gitFailure(command, output);
  if (local.code !== 'git-failed') return local;
  if (isTimedOut(output)) return timedOut(url, timeoutMs);
  if (isRateLimited(output)) {
    return new EspalierError('remote-failed', `${url} is limiting how often it may be asked (HTTP 429)`, [
      'Wait some minutes, and run again: what has arrived stays in the cache. A lower --jobs or a login may avoid the limit.',
    ]);
  }
  if (isDenied(output)) {
    return new EspalierError('remote-denied', `${url} needs authentication, or does not exist: ${summarise(output)}`, [
      'Check the address. For a private remote, set up a git credential helper or an ssh key, or run in a terminal to be prompted.',
    ]);
  }
  if (isAbsolute(url) && !existsSync(url))
    return new EspalierError('remote-failed', `cannot reach ${url}: there is no such folder`, [
      "A local path starts at the manifest's folder. A repository on GitHub is written github:owner/name.",
    ]);
  const repository = WEB_PAGE.exec(url)?.[1];
  if (repository && /not found|not valid|redirection/i.test(output))
    return new EspalierError('remote-failed', `${url} is no repository, and looks like a web page of one`, [
      `Write "remote: ${repository}". A revision goes in "version" or "ref", a folder in "subdir", and a file in "files".`,
    ]);
  const verb = command === 'ls-remote' ? 'reach' : command === 'push' ? 'push to' : 'fetch from';
  return new EspalierError('remote-failed', `cannot ${verb} ${url}: ${summarise(output)}`, [
    'Check the address and the network. "other-remotes" can name a mirror.',
  ]);
}
