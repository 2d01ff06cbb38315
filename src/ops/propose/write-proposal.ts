import { readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { writeObjects, writeSpecCommits } from '../../apply/commits/write-objects.js';
import type { TransactionSpec } from '../../apply/transaction-spec.js';
import { makeTransactionSpec, writtenFile } from '../../apply/transaction-spec.js';
import type { Host } from '../../git/host/host.js';
import { signOffTrailer, storeBlob } from '../../git/host/write-commits.js';
import { withReader } from '../../git/plumbing/object-reader.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { entryAt, isRegular, MODE, parseCommit, rootTreeOf } from '../../git/plumbing/trees.js';
import { headTreeOf } from '../../plan/context.js';
import type { FinishedPlan } from '../../plan/goal.js';
import { ownedFileProblem } from '../../state/check-values.js';
import { parseLock } from '../../state/lock/parse-lock.js';
import type { Layout, Project } from '../../state/project.js';
import { manifestOf, sourceOf } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { lstatIfPresent } from '../../support/files.js';
import { present } from '../../support/invariants.js';
import { ancestors, fromRaw, normalisePath, type RawPath, toRaw } from '../../support/paths.js';
import { collectNotices, type KnownNotices, noticesAsText } from '../inventory/notices.js';
import type { Session } from '../session.js';
import { digestsTrailer, purposeTrailer } from './commit-marks.js';
import type { Identity } from './identity.js';

export interface CommitOptions {
  signoff?: boolean;
  /** A file of notices to keep in step, as it was typed. */
  notices?: string;
}

/** The project as a commit has it. What is uncommitted stays out of a proposal. */
export async function projectAt(host: Host, layout: Layout, commit: string | null): Promise<Project> {
  const [manifest, lock] = await withReader(host, (reader) =>
    Promise.all([layout.manifestPath, layout.lockPath].map((path) => reader.read(`${commit}:${path}`))),
  );
  if (!manifest)
    throw new EspalierError(
      'no-manifest',
      `${layout.manifestPath} is not committed, and proposals start from the last commit`,
      ['Add packages with "espalier add" or "espalier apply", which commit it.'],
    );
  const file = join(layout.root, layout.manifestPath);
  const manifestBytes = lstatIfPresent(file)?.isSymbolicLink() ? readFileSync(file) : manifest.content;
  const lockBytes = lock?.content;
  const locked = parseLock(lockBytes, sourceOf(layout, layout.lockPath));
  return { ...layout, manifest: manifestOf(manifestBytes, layout, locked), manifestBytes, lockBytes, lock: locked };
}

function fromTop({ host, project }: Session, typed: string): string {
  return normalisePath(relative(host.root, resolve(project.cwd, typed)));
}

/** The path of the notices file, and its blob in HEAD. A branch's notices are out of date once that blob changes. */
export async function noticesInHead(session: Session, typed: string | undefined) {
  if (typed === undefined) return undefined;
  const path = fromTop(session, typed);
  return { path, blob: (await entryAt(session.scratchRepo, await headTreeOf(session), toRaw(path)))?.id };
}

/** What writing a file into a tree would destroy: a folder or a link at its path, or a file on the way there. */
async function obstacleTo(scratchRepo: ScratchRepo, tree: string, path: RawPath): Promise<RawPath | undefined> {
  for (const each of [...ancestors(path), path]) {
    const entry = await entryAt(scratchRepo, tree, each);
    if (entry && (each === path ? !isRegular(entry) : entry.mode !== MODE.tree)) return each;
  }
  return undefined;
}

async function withNotices(
  session: Session,
  spec: TransactionSpec,
  tip: string,
  { typed, known }: { typed: string; known: KnownNotices },
): Promise<TransactionSpec> {
  const { host, scratchRepo, project } = session;
  const path = fromTop(session, typed);
  const fromManifest = relative(project.dir, resolve(project.cwd, typed));
  const problem = ownedFileProblem(fromManifest.replace(/^(\.\.[/\\])+/, ''), '.', project.folder);
  if (problem || path.startsWith('..'))
    throw new EspalierError('usage', `--notices names ${typed}, which ${problem ?? 'is outside the repository'}`);
  const obstacle = await obstacleTo(scratchRepo, await rootTreeOf(scratchRepo, tip), toRaw(path));
  if (obstacle !== undefined)
    throw new EspalierError('path-blocked', `--notices names ${typed}, and ${fromRaw(obstacle)} is in its way`, [
      'Name a file that does not exist yet, or that holds the notices.',
    ]);
  const after = { ...session, head: { ...session.head, commit: tip }, project: await projectAt(host, project, tip) };
  const content = Buffer.from(noticesAsText(await collectNotices(after, known)));
  const blob = await storeBlob(host, content, path);
  return {
    ...spec,
    files: [...spec.files, { ...writtenFile(scratchRepo, { path, before: undefined, content, blob }), commit: 'last' }],
  };
}

export class ProposalWriter {
  /** A branch changes few packages, so the notices of the others are read once for all branches. */
  private readonly knownNotices: KnownNotices = new Map();

  constructor(
    private readonly session: Session,
    private readonly options: CommitOptions,
  ) {}

  /** Writes the commits that an apply would, as objects only, and returns the last. */
  async write({ finished, digest }: { finished: FinishedPlan; digest: string }, identity: Identity): Promise<string> {
    const { session, options } = this;
    const { host, scratchRepo } = session;
    const head = present(session.head.commit, 'HEAD');
    const lastOf = (commits: string[]) => present(commits.at(-1), "a proposal's commit");
    const headTree = await headTreeOf(session);
    const trailers = [purposeTrailer(identity, head), ...(options.signoff ? [await signOffTrailer(host)] : [])];
    let spec: TransactionSpec = {
      ...(await makeTransactionSpec({ ...finished, host, scratchRepo, headTree, commit: true })),
      trailers,
    };
    let draft = lastOf((await writeObjects(host, scratchRepo, head, spec)).commits);
    if (options.notices !== undefined) {
      spec = await withNotices(session, spec, draft, { typed: options.notices, known: this.knownNotices });
      draft = lastOf(await writeSpecCommits(host, head, spec));
    }
    // This trailer describes the last commit, which is known only once a draft is written.
    const digests = digestsTrailer(digest, parseCommit(await scratchRepo.read(draft)));
    return lastOf(await writeSpecCommits(host, head, { ...spec, trailers: [digests, ...trailers] }));
  }
}
