import { createHash } from 'node:crypto';
import { devNull } from 'node:os';
import type { Host } from '../../git/host/host.js';
import { configValue, moveRef } from '../../git/host/host.js';
import { isAncestor } from '../../git/host/host-history.js';
import { git, withEnvConfig } from '../../git/plumbing/run-git.js';
import type { CommitFacts } from '../../git/plumbing/trees.js';
import { parseCommit } from '../../git/plumbing/trees.js';
import { absoluteRemote } from '../../git/remote/remote-url.js';
import type { Upstream } from '../../git/remote/upstream.js';
import type { Step } from '../../plan/step.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { Session } from '../session.js';

/** Holds a digest of what a branch proposes, and one of its last commit. Any commit or amendment by a person spoils the second. */
const TRAILER = 'Espalier-Proposal';

/** A branch as it is now. */
export interface Existing {
  commit: string;
  /** What it proposes, if it is as Espalier left it. */
  digest?: string;
  /** It is checked out, or has someone's commits that are not merged. */
  holdsWork?: boolean;
}

function shortHash(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);
}

/** Where a name that git forbids comes out as one of `others` does, a suffix tells them apart. */
export function branchFor(name: string, others: string[]): string {
  const allowed = (text: string) => text.replace(/[^\p{L}\p{N}_+.-]|\.(?=\.|$|lock$)/gu, '-');
  const own = allowed(name);
  const clashes = own !== name && others.some((other) => other !== name && allowed(other) === own);
  return `espalier/${own}${clashes ? `-${shortHash(name).slice(0, 7)}` : ''}`;
}

/** The same for the same changes to the same files, whatever else has happened on the base branch. */
export function digestOf(steps: Step[], notices: { path: string; blob?: string } | undefined): string {
  const essence = steps.map(({ change, before: { committed }, result }) => [
    change.name,
    change.from,
    change.to,
    committed?.tree,
    result?.tree,
  ]);
  return shortHash([essence, notices]);
}

const TRAILER_LINE = new RegExp(`^${TRAILER}: (\\w+) (\\w+)\\n?`, 'm');

/** Of a commit's files and its message, but for the trailer that holds this digest. */
function commitDigest({ tree, message }: CommitFacts): string {
  return shortHash([tree, message.replace(TRAILER_LINE, '').trimEnd()]);
}

/** `draft` is the last commit, as it is without this trailer. */
export function proposalTrailer(digest: string, draft: CommitFacts): string {
  return `${TRAILER}: ${digest} ${commitDigest(draft)}`;
}

async function inspect({ scratchRepo, head }: Session, commit: string): Promise<Existing> {
  const facts = parseCommit(await scratchRepo.read(commit));
  const [, digest, stated] = TRAILER_LINE.exec(facts.message) ?? [];
  if (stated === commitDigest(facts)) return { commit, digest };
  const isMerged = head.commit !== null && (await isAncestor(scratchRepo.repo, commit, head.commit));
  return { commit, holdsWork: !isMerged };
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
  return workTree ? { commit, holdsWork: true } : inspect(session, commit);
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
    if (commit === undefined) return undefined;
    const existing = await inspect(this.session, commit);
    const { commit: head } = this.session.head;
    // A shallow clone cannot see that a branch was merged, but the remote's history can.
    const isMerged = existing.holdsWork && head && (await orFailure(history.isAncestor(commit, head))) === true;
    return isMerged ? { commit } : existing;
  }

  /** The lease makes it fail if the branch has moved since it was looked at. */
  async push(branch: string, from: Existing | undefined, to: string): Promise<void> {
    const { host, upstreams } = this.session;
    const ref = `refs/heads/${branch}`;
    const options = ['--no-verify', '--no-follow-tags', `--force-with-lease=${ref}:${from?.commit ?? ''}`];
    await upstreams.transport.run(withoutHooks(host), this.name, ['push', ...options, '--', this.name, `${to}:${ref}`]);
  }
}
