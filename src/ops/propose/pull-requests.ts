import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { neutralEnv } from '../../git/plumbing/run-git.js';
import { isLocalRemote } from '../../git/remote/remote-url.js';
import { codeOf, EspalierError, messageOf, throwIfAborted } from '../../support/errors.js';
import { asRecord, asText } from '../../support/json.js';
import { redact } from '../../support/text.js';
import type { Session } from '../session.js';
import type { ProposalRemote } from './branches.js';

export interface PullRequest {
  branch: string;
  base: string | undefined;
  title: string;
  body: string;
  /** The branch has just been made or replaced. Otherwise a request that someone has closed stays closed. */
  isNew: boolean;
}

/** One forge's command line. */
interface Tool {
  program: string;
  list(branch: string): string[];
  create(request: PullRequest, bodyFile: string): string[];
  update(number: string, request: PullRequest, bodyFile: string): string[];
}

const GH: Tool = {
  program: 'gh',
  list: (branch) => ['pr', 'list', '--head', branch, '--state', 'all', '--json', 'number,state,isCrossRepository'],
  create: ({ branch, base, title }, file) => [
    'pr',
    'create',
    '--head',
    branch,
    ...(base ? ['--base', base] : []),
    '--title',
    title,
    '--body-file',
    file,
  ],
  update: (number, { title }, file) => ['pr', 'edit', number, '--title', title, '--body-file', file],
};

const GLAB: Tool = {
  program: 'glab',
  list: (branch) => ['mr', 'list', '--source-branch', branch, '--all', '--output', 'json'],
  create: ({ branch, base, title, body }) => [
    'mr',
    'create',
    '--source-branch',
    branch,
    ...(base ? ['--target-branch', base] : []),
    '--title',
    title,
    '--description',
    body,
    '--yes',
  ],
  update: (number, { title, body }) => ['mr', 'update', number, '--title', title, '--description', body],
};

function run({ host, runtime }: Session, program: string, args: string[]): Promise<{ stdout: string }> {
  runtime.reporter.debug(`${program} ${args.slice(0, 4).join(' ')}`);
  const env = { ...neutralEnv(), GH_PROMPT_DISABLED: '1', NO_PROMPT: '1', NO_COLOR: '1' };
  return promisify(execFile)(program, args, { cwd: host.root, env, signal: runtime.signal, maxBuffer: 1 << 26 });
}

function requestsIn(output: string): Record<string, unknown>[] {
  try {
    const listed: unknown = JSON.parse(output.trim() || '[]');
    if (Array.isArray(listed)) return listed.map(asRecord);
  } catch {
    // It is reported below.
  }
  throw new Error('its list is not JSON');
}

/** Opens and updates pull requests through the forge's own command line, which holds the user's login. */
export class PullRequests {
  private constructor(
    private readonly session: Session,
    private readonly tool: Tool,
    private readonly where: string[],
  ) {}

  /** `undefined` if the forge's program is not installed. */
  static async open(session: Session, { name, upstream: { url } }: ProposalRemote): Promise<PullRequests | undefined> {
    const server = /^([\w+]+:\/\/)?[^/]*/.exec(url)?.[0] ?? '';
    const tools = /gitlab/i.test(server) ? [GLAB] : /github/i.test(server) ? [GH] : [GH, GLAB];
    const where = name === 'origin' || isLocalRemote(url) ? [] : ['--repo', redact(url)];
    for (const tool of tools) {
      const isThere = await run(session, tool.program, ['--version']).then(
        () => true,
        (error) => codeOf(error) !== 'ENOENT',
      );
      if (isThere) return new PullRequests(session, tool, where);
    }
    return undefined;
  }

  async ensure(request: PullRequest): Promise<void> {
    const { session, tool, where } = this;
    const call = async (args: string[]) => (await run(session, tool.program, [...args, ...where])).stdout;
    const bodyFile = session.scratchRepo.scratchPath();
    writeFileSync(bodyFile, request.body);
    try {
      // A stranger's fork may have a branch of the same name.
      const known = requestsIn(await call(tool.list(request.branch))).filter(
        (each) => !each.isCrossRepository && each.source_project_id === each.target_project_id,
      );
      const open = known.find(({ state }) => !/^(closed|merged|locked)$/i.test(String(state)));
      if (open && request.isNew) await call(tool.update(String(open.iid ?? open.number), request, bodyFile));
      else if (!open && (request.isNew || known.length === 0)) await call(tool.create(request, bodyFile));
    } catch (error) {
      throwIfAborted(session.runtime.signal);
      const cause = asText(asRecord(error).stderr)?.trim() ?? messageOf(error);
      throw new EspalierError('pull-request-failed', `the branch is pushed, but ${tool.program} failed: ${cause}`, [
        `Check "${tool.program} auth status", and run again.`,
      ]);
    }
  }
}
