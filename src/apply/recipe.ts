import { readlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host.js';
import { type Entry, entryAt, MODE } from '../git/trees.js';
import { objectId, type Workbench } from '../git/workbench.js';
import { storeBlob } from '../git/write-commits.js';
import { type Step, samePlace } from '../plan/step.js';
import { twinOf } from '../state/check-values.js';
import { type Lock, type LockEntry, sameEntry, serialiseLock, setEntry } from '../state/lock.js';
import { isEdited, type Project } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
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
export interface Recipe {
  steps: Step[];
  files: StateFile[];
  lockPath: string;
  /** The lock that the first commit builds on. */
  baseLock: [string, LockEntry][];
  history: 'linear' | 'squash';
  commit: boolean;
  /** With a subject, all steps go into one commit. */
  subject?: string;
  /** The commits hold no lock. */
  dropLock?: boolean;
  /** The files were vendored by other means, so the commit gets no squash and no subtree trailers. */
  recordOnly?: boolean;
}

/** A file that is written whole, with the packages. `content` is undefined to delete it. */
export interface FileWrite {
  path: string;
  before: Buffer | undefined;
  content: Buffer | undefined;
  /** What git stores for `content`, in the workbench. Default: the same bytes. */
  blob?: string;
  /** The package whose commit takes the file. */
  package?: string;
}

export interface RecipeInput {
  host: Host;
  bench: Workbench;
  project: Project;
  headTree: string;
  committedLock: Lock;
  steps: Step[];
  commit: boolean;
  subject?: string;
  generated?: FileWrite[];
  recordOnly?: boolean;
  /** For a rollback to before the first apply: the manifest stays on disk, untracked, and the lock goes. */
  untrack?: { manifest: boolean; lock: boolean };
}

export function encode(bytes: Buffer | undefined): string | null {
  return bytes?.toString('base64') ?? null;
}

export function lockAfter(lock: Lock, steps: Step[]): Lock {
  const after = new Map(lock);
  for (const { change } of steps) setEntry(after, change.name, change.to);
  return after;
}

/** False for a step that only brings back files which HEAD already holds. */
export function needsCommit(step: Step, committedLock: Lock): boolean {
  return !samePlace(step.committed, step.result) || !sameEntry(committedLock.get(step.change.name), step.change.to);
}

async function manifestFile({ host, bench, project, headTree, untrack }: RecipeInput): Promise<StateFile> {
  const { manifestPath: path, manifestBytes, editedManifest } = project;
  const content = editedManifest ?? manifestBytes ?? Buffer.alloc(0);
  const file = { path, before: encode(manifestBytes), after: encode(content), commit: 'first' } as const;
  if (untrack?.manifest) return { ...file, entry: null };
  if (!lstatIfPresent(join(host.root, path))?.isSymbolicLink()) {
    const committed = await entryAt(bench, headTree, toRaw(path));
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
    entry: { mode: MODE.link, id: bench.write('blob', readlinkSync(join(host.root, path), 'buffer')) },
  };
}

/** When the manifest has changed its ending, a commit must not hold it under both names. */
async function formerManifest({ bench, project, headTree }: RecipeInput): Promise<StateFile[]> {
  const path = twinOf(project.manifestPath);
  return (await entryAt(bench, headTree, toRaw(path)))
    ? [{ path, before: null, after: null, entry: null, commit: 'first' }]
    : [];
}

export function writtenFile(bench: Workbench, write: FileWrite): StateFile {
  const { path, before, content, blob } = write;
  const entry = content ? { mode: MODE.file, id: blob ?? bench.write('blob', content) } : null;
  return { path, before: encode(before), after: encode(content), entry, package: write.package };
}

export async function makeRecipe(input: RecipeInput): Promise<Recipe> {
  const { bench, project, committedLock, steps, commit, subject, generated = [], untrack } = input;
  const lock = serialiseLock(lockAfter(project.lock, steps));
  const lockFile = () => {
    const file = writtenFile(bench, {
      path: project.lockPath,
      before: project.lockBytes,
      content: untrack?.lock ? undefined : Buffer.from(lock),
    });
    // An unchanged lock keeps its bytes on disk, whatever its line ends.
    return !untrack?.lock && project.lockBytes && !project.lockDamaged && lock === serialiseLock(project.lock)
      ? { ...file, after: file.before }
      : file;
  };
  const others = generated.map((file): StateFile => ({ ...writtenFile(bench, file), commit: 'last' }));
  // A generated file that was only deleted from the disk comes back with no commit.
  const inHead = await Promise.all(
    others.map(async ({ path, entry }) => (await entryAt(bench, input.headTree, toRaw(path)))?.id === entry?.id),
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
    history: input.recordOnly ? 'linear' : project.manifest.history,
    recordOnly: input.recordOnly,
    commit,
    subject,
    dropLock: untrack?.lock,
  };
}
