import { readlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host/host.js';
import { storeBlob } from '../git/host/write-commits.js';
import { objectId, type ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { type Entry, entryAt, MODE } from '../git/plumbing/trees.js';
import type { FileWrite } from '../plan/generate/file-write.js';
import type { FinishedPlan, Goal } from '../plan/goal.js';
import { lockAfter, needsCommit, type Step } from '../plan/step.js';
import { otherManifestPath } from '../state/check-values.js';
import { type LockEntry, serialiseLock } from '../state/lock/lock.js';
import { isEdited } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
import { unreachable } from '../support/invariants.js';
import { toRaw } from '../support/paths.js';

/** The manifest, the lock or a generated file. Contents are base64, and null where there is no file. */
export interface StateFile {
  path: string;
  before: string | null;
  after: string | null;
  /** What the index holds afterwards. */
  entry: Entry | null;
  /** The commit that takes `entry`. The lock has none: each commit holds its own. */
  commit?: 'first' | 'last';
  /** The file goes into this package's commit instead, if it has one. */
  package?: string;
}

/** All that a transaction will do, as data that the journal can hold. */
export interface TransactionSpec {
  steps: Step[];
  files: StateFile[];
  lockPath: string;
  /** The lock that the first commit builds on. */
  baseLock: [string, LockEntry][];
  history: 'linear' | 'squash';
  commit: boolean;
  /** With a subject, all steps go into one commit. */
  subject?: string;
  /** More trailers for each commit. */
  trailers?: string[];
  /** The commits hold no lock. */
  dropLock?: boolean;
  /** The files were vendored by other means, so the commit gets no squash and no subtree trailers. */
  recordOnly?: boolean;
}

interface SpecInput extends FinishedPlan {
  host: Host;
  scratchRepo: ScratchRepo;
  headTree: string;
  commit: boolean;
  trailers?: string[];
}

/** How the changes become commits: one each, or all in one. */
function commitStyle(goal: Goal): Pick<TransactionSpec, 'subject' | 'dropLock' | 'recordOnly'> {
  switch (goal.kind) {
    case 'manifest':
    case 'saved':
      return {};
    case 'restore':
      return { subject: goal.subject, dropLock: goal.untrack.lock };
    case 'record':
      return { subject: goal.subject, recordOnly: true };
    default:
      return unreachable(goal);
  }
}

export function encode(bytes: Buffer | undefined): string | null {
  return bytes?.toString('base64') ?? null;
}

async function manifestFile({ host, scratchRepo, project, headTree, goal }: SpecInput): Promise<StateFile> {
  const { manifestPath: path, manifestBytes, editedManifest } = project;
  const content = editedManifest ?? manifestBytes ?? Buffer.alloc(0);
  const file = { path, before: encode(manifestBytes), after: encode(content), commit: 'first' } as const;
  if (goal.kind === 'restore' && goal.untrack.manifest) return { ...file, entry: null };
  if (!lstatIfPresent(join(host.root, path))?.isSymbolicLink()) {
    const committed = await entryAt(scratchRepo, headTree, toRaw(path));
    const id = committed?.id === objectId('blob', content) ? committed.id : await storeBlob(host, content, path);
    return { ...file, entry: { mode: committed?.mode === MODE.executable ? MODE.executable : MODE.file, id } };
  }
  if (file.before !== file.after) {
    throw new EspalierError('path-blocked', `${path} is a symbolic link, and nothing is written through a link`, [
      'Edit the file by hand, then run "espalier apply".',
    ]);
  }
  return {
    ...file,
    entry: { mode: MODE.link, id: scratchRepo.write('blob', readlinkSync(join(host.root, path), 'buffer')) },
  };
}

/** When the manifest has changed its ending, a commit must not hold it under both names. */
async function formerManifest({ scratchRepo, project, headTree }: SpecInput): Promise<StateFile[]> {
  const path = otherManifestPath(project.manifestPath);
  return (await entryAt(scratchRepo, headTree, toRaw(path)))
    ? [{ path, before: null, after: null, entry: null, commit: 'first' }]
    : [];
}

export function writtenFile(scratchRepo: ScratchRepo, write: FileWrite): StateFile {
  const { path, before, content, blob } = write;
  const entry = content ? { mode: MODE.file, id: blob ?? scratchRepo.write('blob', content) } : null;
  return { path, before: encode(before), after: encode(content), entry, package: write.package };
}

export async function makeTransactionSpec(input: SpecInput): Promise<TransactionSpec> {
  const { scratchRepo, project, committedLock, steps, commit, generated } = input;
  const { subject, dropLock, recordOnly } = commitStyle(input.goal);
  const lock = serialiseLock(lockAfter(project.lock, steps));
  const lockFile = () => {
    const file = writtenFile(scratchRepo, {
      path: project.lockPath,
      before: project.lockBytes,
      content: dropLock ? undefined : Buffer.from(lock),
    });
    // An unchanged lock keeps its bytes on disk, whatever its line ends.
    return !dropLock && project.lockBytes && !project.lockDamaged && lock === serialiseLock(project.lock)
      ? { ...file, after: file.before }
      : file;
  };
  const others = generated.map((file): StateFile => ({ ...writtenFile(scratchRepo, file), commit: 'last' }));
  // A generated file that was only deleted from the disk comes back with no commit.
  const inHead = await Promise.all(
    others.map(async ({ path, entry }) => (await entryAt(scratchRepo, input.headTree, toRaw(path)))?.id === entry?.id),
  );
  const recorded =
    subject !== undefined ||
    inHead.includes(false) ||
    isEdited(project) ||
    steps.some((step) => needsCommit(step, committedLock));
  const files = recorded
    ? [await manifestFile(input), ...(await formerManifest(input)), lockFile(), ...others]
    : others;
  return {
    steps,
    files,
    lockPath: project.lockPath,
    baseLock: [...committedLock],
    history: recordOnly ? 'linear' : project.manifest.history,
    recordOnly,
    commit,
    subject,
    dropLock,
    trailers: input.trailers,
  };
}
