import { text } from 'node:stream/consumers';
import type { Host } from '../git/host/host.js';
import { neutralEnv } from '../git/plumbing/run-git.js';
import { EspalierError, throwIfAborted } from '../support/errors.js';
import { asRecord, asText, parseJson } from '../support/json.js';
import type { Runtime } from '../support/runtime.js';
import { endProcessTree } from '../support/system/processes.js';
import { startProgram } from '../support/system/programs.js';
import { redact } from '../support/text.js';
import type { ForgeKind } from './forge.js';

/* A forge's REST API, through its own command line, which holds the user's login. */

export const TOOLS = {
  github: { program: 'gh', hostVariable: 'GH_HOST', knowsHost: ['auth', 'token', '--hostname'] },
  gitlab: { program: 'glab', hostVariable: 'GITLAB_HOST', knowsHost: ['auth', 'status', '--hostname'] },
} as const satisfies Record<ForgeKind, object>;

/** Each of these would put something beside the JSON on standard output. */
const NOISY_VARIABLES = ['GH_FORCE_TTY', 'CLICOLOR_FORCE', 'NO_PROMPT'];
const QUIET = { GH_PROMPT_DISABLED: '1', GH_NO_UPDATE_NOTIFIER: '1', GLAB_CHECK_UPDATE: 'false', NO_COLOR: '1' };
const PAGE_SIZE = 100;

export interface ToolContext {
  runtime: Runtime;
  host: Host;
}

export interface ToolResult {
  outcome: 'done' | 'failed' | 'missing' | 'timed-out';
  stdout: string;
  stderr: string;
}

export async function runTool(
  { runtime, host }: ToolContext,
  [program, ...args]: [string, ...string[]],
  { input, env: more }: { input?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<ToolResult> {
  const { signal, timeoutMs, reporter } = runtime;
  reporter.debug([program, ...args].join(' '));
  const inherited = Object.entries(neutralEnv()).filter(([name]) => !NOISY_VARIABLES.includes(name));
  const env = { ...Object.fromEntries(inherited), ...QUIET, ...more };
  throwIfAborted(signal);
  const child = startProgram(program, args, { cwd: host.root, env });
  if (!child) return { outcome: 'missing', stdout: '', stderr: '' };
  let isStopped = false;
  const stop = () => {
    isStopped = true;
    if (child.pid !== undefined) endProcessTree(child.pid, 'SIGTERM');
  };
  const timer = setTimeout(stop, timeoutMs);
  signal?.addEventListener('abort', stop);
  // A program that fails at once does not read its input.
  child.stdin.on('error', () => {}).end(input);
  const ended = new Promise((resolve) => child.on('close', resolve).on('error', resolve));
  const [code, stdout, stderr] = await Promise.all([ended, text(child.stdout), text(child.stderr)]);
  clearTimeout(timer);
  signal?.removeEventListener('abort', stop);
  throwIfAborted(signal);
  if (code === 0) return { outcome: 'done', stdout, stderr };
  return { outcome: isStopped ? 'timed-out' : 'failed', stdout, stderr };
}

/** A tool may print a notice before the answer. */
function jsonIn(output: string): unknown {
  return parseJson(output) ?? parseJson(output.slice(output.search(/^[[{]/m)));
}

function causeOf({ outcome, stdout, stderr }: ToolResult, timeoutMs: number): string {
  if (outcome === 'timed-out') return `no answer for ${timeoutMs / 1000} seconds`;
  const { errors } = asRecord(jsonIn(stdout));
  const details = [errors ?? []].flat().flatMap((error) => asText(asRecord(error).message) ?? []);
  const text = [stderr, ...details.filter((detail) => !stderr.includes(detail))].join(' ');
  return redact(text.replace(/\s+/g, ' ').trim().slice(0, 500)) || 'it gave no reason';
}

export class ForgeApi {
  private rateLimit: EspalierError | undefined;

  constructor(
    private readonly context: ToolContext,
    private readonly kind: ForgeKind,
    private readonly host: string,
  ) {}

  private failure(call: string, cause: string): EspalierError {
    const { program } = TOOLS[this.kind];
    const message = `${program} failed at ${call} on ${this.host}: ${cause}`;
    if (/rate limit|HTTP 429|too quickly/i.test(cause)) {
      this.rateLimit = new EspalierError('pull-request-failed', message, ['Run again later; that run does the rest.']);
      return this.rateLimit;
    }
    const isTemporary = /HTTP 5\d\d|no answer/.test(cause);
    return new EspalierError('pull-request-failed', message, [
      isTemporary ? 'Run again; that run does the rest.' : `Check "${program} auth status" and what its login may do.`,
    ]);
  }

  /** Once the forge has limited the rate, it is not asked again in this run: more calls may prolong the limit. */
  async call(method: string, path: string, body?: object): Promise<unknown> {
    if (this.rateLimit) throw this.rateLimit;
    const { program, hostVariable } = TOOLS[this.kind];
    // Neither tool takes a port in --hostname.
    const where = this.host.includes(':') ? [] : ['--hostname', this.host];
    // glab names no type by itself, and GitLab refuses a body without one.
    const sending = body ? ['--header', 'Content-Type: application/json', '--input', '-'] : [];
    const result = await runTool(this.context, [program, 'api', path, '--method', method, ...where, ...sending], {
      input: body && JSON.stringify(body),
      env: { [hostVariable]: this.host },
    });
    const call = `${method} ${path.replace(/\?.*/, '')}`;
    if (result.outcome !== 'done') throw this.failure(call, causeOf(result, this.context.runtime.timeoutMs));
    const answer = jsonIn(result.stdout);
    if (answer === undefined) throw this.failure(call, 'its answer is not JSON');
    return answer;
  }

  /** Every page of a list. A server may give fewer to a page than were asked for, so a short page does not end it. */
  async list(path: string, query: Record<string, string>, key: string): Promise<Record<string, unknown>[]> {
    const items = new Map<unknown, Record<string, unknown>>();
    for (let page = 1; ; page++) {
      const parameters = new URLSearchParams({ ...query, per_page: String(PAGE_SIZE), page: String(page) });
      const answer = await this.call('GET', `${path}?${parameters}`);
      if (!Array.isArray(answer)) throw this.failure(`GET ${path}`, 'its answer is not a list');
      const fresh = answer.map(asRecord).filter((item) => !items.has(item[key]));
      if (fresh.length === 0) return [...items.values()];
      for (const item of fresh) items.set(item[key], item);
    }
  }
}
