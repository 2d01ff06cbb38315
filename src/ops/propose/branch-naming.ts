import { posix } from 'node:path';
import { gitFields } from '../../git/plumbing/run-git.js';
import { readableLock } from '../../plan/observe/lock-at.js';
import { LOCK_FILE } from '../../state/check-values.js';
import type { Project } from '../../state/project.js';
import { present } from '../../support/invariants.js';
import { fromRaw } from '../../support/paths.js';
import { compareText } from '../../support/text.js';
import type { Session } from '../session.js';
import type { Base } from './find-base.js';
import { BRANCH_PREFIX, plainBranch, type Scope, scopeSuffix } from './identity.js';
import type { BranchNames } from './proposal-state.js';

/** One of the repository's manifests, as its lock in HEAD has it. */
interface LockedManifest {
  folder: string;
  packages: Set<string>;
}

/** Those nearest to the top come first. Of two with the same package, the first gets the plain name for its branch. */
export async function listManifests({ host, head, scratchRepo, project }: Session): Promise<LockedManifest[]> {
  const paths = await gitFields(host, ['ls-tree', '-r', '-z', '--name-only', present(head.commit, 'HEAD')]);
  const locks = paths.map(fromRaw).filter((path) => posix.basename(path) === LOCK_FILE);
  const manifests = locks.map(async (path) => {
    const folder = path.slice(0, -LOCK_FILE.length).replace(/\/$/, '');
    const lock = readableLock(await scratchRepo.read(`${head.commit}:${path}`), { ...project, folder, lockPath: path });
    return { folder, packages: new Set(lock?.keys()) };
  });
  const depthOf = ({ folder }: LockedManifest) => (folder ? folder.split('/').length : 0);
  return (await Promise.all(manifests)).sort((a, b) => depthOf(a) - depthOf(b) || compareText(a.folder, b.folder));
}

/** From packages to the names of their branches, and back. */
export class BranchNaming {
  readonly scope: Scope;
  private readonly known: string[];

  constructor(
    { manifest, lock, folder }: Project,
    readonly base: Base,
    readonly manifests: LockedManifest[],
  ) {
    this.scope = { base: base.name, folder };
    this.known = [...manifest.packages.keys(), ...manifest.groups.keys(), ...lock.keys()];
  }

  /** The manifest that a plain name is taken to be for, where nothing records it. */
  firstFolderWith(name: string): string {
    return this.manifests.find(({ packages }) => packages.has(name))?.folder ?? this.scope.folder;
  }

  namesOf(name: string): BranchNames {
    const plain = plainBranch(name, this.known);
    const prefersPlain = this.base.isDefault && this.firstFolderWith(name) === this.scope.folder;
    return { plain, scoped: plain + scopeSuffix(this.scope), prefersPlain };
  }

  /** The package or the group that a plain name stands for. */
  nameBehind(branch: string): string {
    return this.known.find((name) => plainBranch(name, this.known) === branch) ?? branch.slice(BRANCH_PREFIX.length);
  }
}
