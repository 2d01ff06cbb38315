import { posix } from 'node:path';
import { gitFields } from '../../git/plumbing/run-git.js';
import { readableLock } from '../../plan/observe/lock-at.js';
import { LOCK_FILE, MANIFEST_FILES } from '../../state/check-values.js';
import type { Project } from '../../state/project.js';
import { fromRaw, joinPath } from '../../support/paths.js';
import { compareText } from '../../support/text.js';
import type { Session } from '../session.js';
import type { Base } from './find-base.js';
import { type Identity, isBranchFor, isPlainBranch, plainBranch, type Scope, scopeSuffix } from './identity.js';
import type { BranchNames } from './proposal-state.js';

/** One of the repository's manifests, with the packages in its lock. */
interface LockedManifest {
  folder: string;
  packages: Set<string>;
}

/** Those nearest to the top come first. Of two with the same package, the first gets the plain name for its branch. */
export async function listManifests({ scratchRepo, project }: Session, commit: string): Promise<LockedManifest[]> {
  const paths = (await gitFields(scratchRepo.repo, ['ls-tree', '-r', '-z', '--name-only', commit])).map(fromRaw);
  const own = paths.filter((path) => MANIFEST_FILES.some((name) => name === posix.basename(path)));
  const manifests = own.map(async (path) => {
    const folder = path.replace(/\/?[^/]+$/, '');
    const lockPath = joinPath(folder, LOCK_FILE);
    const bytes = paths.includes(lockPath) ? await scratchRepo.read(`${commit}:${lockPath}`) : undefined;
    return { folder, packages: new Set(readableLock(bytes, { ...project, folder, lockPath })?.keys()) };
  });
  const depthOf = ({ folder }: LockedManifest) => (folder ? folder.split('/').length : 0);
  return (await Promise.all(manifests)).sort((a, b) => depthOf(a) - depthOf(b) || compareText(a.folder, b.folder));
}

/** From packages to the names of their branches, and back. */
export class BranchNaming {
  readonly scope: Scope;
  readonly groups: string[];
  private readonly known: string[];

  constructor(
    { manifest, lock, folder }: Project,
    readonly base: Base,
    readonly manifests: LockedManifest[],
    /** Every branch of the repository that the proposals go to. */
    private readonly branches: string[],
  ) {
    this.scope = { base: base.name, folder };
    this.groups = [...manifest.groups.keys()];
    this.known = [...manifest.packages.keys(), ...this.groups, ...lock.keys()];
  }

  /** The folder of the manifest that a plain branch name belongs to, where the branch does not record it. */
  firstFolderWith(name: string): string {
    return this.manifests.find(({ packages }) => packages.has(name))?.folder ?? this.scope.folder;
  }

  namesOf(name: string): BranchNames {
    const plain = plainBranch(name, this.known);
    const prefersPlain = this.base.isDefault && this.firstFolderWith(name) === this.scope.folder;
    return { plain, scoped: plain + scopeSuffix(this.scope), prefersPlain };
  }

  /** The package or the group that a plain branch name stands for. `others` are further names to try. */
  nameBehind(branch: string, others: string[]): string | undefined {
    const own = this.known.find((name) => plainBranch(name, this.known) === branch);
    return own ?? others.find((name) => isBranchFor(name, branch));
  }

  /** A recorded identity as it stands today. Its base may have been renamed since, and its manifest moved. */
  current({ name, base, folder }: Identity, branch: string): Identity | undefined {
    if (!isBranchFor(name, branch)) return undefined;
    const wasRenamed = this.base.isDefault && isPlainBranch(branch) && !this.branches.includes(base);
    const own = wasRenamed ? this.scope.base : base;
    const wasMoved = own === this.scope.base && !this.manifests.some((each) => each.folder === folder);
    return { name, base: own, folder: wasMoved ? this.firstFolderWith(name) : folder };
  }
}
