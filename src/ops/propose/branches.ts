import { createHash } from 'node:crypto';
import { devNull } from 'node:os';
import type { Host } from '../../git/host/host.js';
import { configValue, moveRef } from '../../git/host/host.js';
import { git, withEnvConfig } from '../../git/plumbing/run-git.js';
import { parseCommit } from '../../git/plumbing/trees.js';
import { absoluteRemote } from '../../git/remote/remote-url.js';
import type { Upstream } from '../../git/remote/upstream.js';
import type { Step } from '../../plan/step.js';
import { EspalierError } from '../../support/errors.js';
import type { Session } from '../session.js';

/** Holds a digest of what a branch proposes, and its tree. Any commit or amendment by a person spoils the second. */
const TRAILER = 'Espalier-Proposal';

/** A branch as it is now. `digest` is absent if it holds someone's work. */
export interface Existing {
  commit: string;
  digest?: string;
}

export function branchFor(name: string): string {
  return `espalier/${name.replace(/[^\p{L}\p{N}_+.-]|\.(?=\.|$|lock$)/gu, '-')}`;
}

/** The same for the same changes to the same files, whatever else has happened on the base branch. */
export function digestOf(steps: Step[]): string {
  const essence = steps.map(({ change, committed, result }) => [
    change.name,
    change.from,
    change.to,
    committed?.tree,
    result?.tree,
  ]);
  return createHash('sha256').update(JSON.stringify(essence)).digest('hex').slice(0, 16);
}

export function proposalTrailer(digest: string, tree: string): string {
  return `${TRAILER}: ${digest} ${tree}`;
}

async function inspect({ scratchRepo }: Session, commit: string): Promise<Existing> {
  const { tree, message } = parseCommit(await scratchRepo.read(commit));
  const [, digest, stated] = new RegExp(`^${TRAILER}: (\\w+) (\\w+)$`, 'm').exec(message) ?? [];
  return { commit, digest: stated === tree ? digest : undefined };
}

function withoutHooks(host: Host): Host {
  return { ...host, ...withEnvConfig(host, [{ key: 'core.hooksPath', value: devNull }]) };
}

/** A branch that is checked out somewhere is in someone's hands. */
export async function localBranch(session: Session, branch: string): Promise<Existing | undefined> {
  const listing = await git(session.host, [
    'for-each-ref',
    '--format=%(refname) %(objectname) %(worktreepath)',
    `refs/heads/${branch}`,
  ]);
  const [ref, commit, workTree] = listing.split(' ');
  if (ref !== `refs/heads/${branch}` || !commit) return undefined;
  return workTree ? { commit } : inspect(session, commit);
}

export function moveLocalBranch(host: Host, branch: string, from: Existing | undefined, to: string): Promise<void> {
  return moveRef(withoutHooks(host), `refs/heads/${branch}`, {
    from: from?.commit ?? null,
    to,
    reason: 'espalier: propose',
  });
}

/** The repository's own remote. Its branches are read through the cache, so that a shallow clone stays as it is. */
export class ProposalRemote {
  private constructor(
    private readonly session: Session,
    readonly name: string,
    readonly upstream: Upstream,
  ) {}

  static async open(session: Session, name: string): Promise<ProposalRemote> {
    const { host, upstreams } = session;
    const settings = await host.settings();
    const url = configValue(settings, `remote.${name}.pushurl`) ?? configValue(settings, `remote.${name}.url`);
    if (url === undefined)
      throw new EspalierError('usage', `this repository has no remote named ${name}`, [
        'Name one with --remote. "git remote" lists them.',
      ]);
    const upstream = upstreams.get(absoluteRemote(url, host.root));
    await upstream.refs();
    return new ProposalRemote(session, name, upstream);
  }

  async branch(branch: string): Promise<Existing | undefined> {
    const { scratchRepo } = this.session;
    const { history, snapshots } = this.upstream;
    const commit = (await this.upstream.refs()).branches.get(branch);
    if (commit && !(await scratchRepo.info(commit))) {
      const alone = await history.fetchAlone(commit);
      if (!alone) await snapshots.fetch([commit]);
      scratchRepo.attach(alone ?? snapshots.cache.objectsDir);
    }
    return commit === undefined ? undefined : inspect(this.session, commit);
  }

  /** The lease makes it fail if the branch has moved since it was looked at. */
  async push(branch: string, from: Existing | undefined, to: string): Promise<void> {
    const { host, upstreams } = this.session;
    const ref = `refs/heads/${branch}`;
    const options = ['--no-verify', '--no-follow-tags', `--force-with-lease=${ref}:${from?.commit ?? ''}`];
    await upstreams.transport.run(withoutHooks(host), this.name, ['push', ...options, '--', this.name, `${to}:${ref}`]);
  }
}
