import { join, posix } from 'node:path';
import { inferLockEntry } from '../../adopt/infer-lock-entry.js';
import type { SubtreeMark } from '../../git/host/subtree-marks.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { placedIn } from '../../git/plumbing/placed.js';
import { describeMove, settingsToFollow } from '../../plan/decide/follow-move.js';
import type { Installed } from '../../plan/decide/plan-changes.js';
import { heldPin } from '../../resolve/choose-pin.js';
import { fromRoot } from '../../state/check-values.js';
import { sameFilter } from '../../state/filter.js';
import { commandToAdopt, commandToSet } from '../../state/hint-commands.js';
import { canonicalEntry, type Lock, type LockEntry, versionLabel } from '../../state/lock/lock.js';
import type { Project } from '../../state/project.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { lstatIfPresent } from '../../support/files.js';
import { fromRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { effectiveSpec } from '../read-only.js';
import type { Session } from '../session.js';
import { findOwnedFiles } from './owned-files.js';

/** What `repair` knows of one package. */
export interface Damage {
  name: string;
  /** The index, as a tree. */
  root: string;
  /** The lock, or what is left of it: both sides of a conflict, or an older lock. `claimed` joins their entries. */
  locks: Lock[];
  claimed: Lock;
  marks: Map<string, SubtreeMark[]>;
  /**
   * The package as it was found from its entry in `claimed`, and its files. With no entry, the files are all that is in
   * its folder.
   */
  found: Installed | undefined;
  place: Placed | undefined;
}

/** Why a move by hand cannot be followed by a new `path` alone, which is all that `repair` writes into the manifest. */
function moveProblem(project: Project, name: string, { entry, move, standing, tree }: Installed): string | undefined {
  const { committed } = standing;
  if (!committed || (committed.tree === tree && Boolean(committed.files) === Boolean(entry.shared))) return undefined;
  if (!move) {
    const isAtHome = committed.path === fromRoot(project.folder, entry.path) && !entry.shared;
    return isAtHome ? undefined : 'its files have moved as the manifest says; to follow them, run: espalier apply';
  }
  const others = !entry.shared && move.others.length > 0 ? `, among yours (${listSome(move.others.map(fromRaw))})` : '';
  const command = commandToSet(settingsToFollow(project, { name, entry, move }));
  return `${describeMove(project, { name, entry, move })}${others}; to follow them, run: ${command}`;
}

/**
 * Works out the entry that fits a package's files, and returns it with those files. If none fits, a warning says why.
 */
export async function repairEntry(
  session: Session,
  { name, root, locks, claimed, marks, found, place }: Damage,
): Promise<{ entry: LockEntry | undefined; files: Placed | undefined }> {
  const { project, scratchRepo, warn } = session;
  const spec = effectiveSpec({ ...project, lock: claimed }, name);
  const claim = claimed.get(name);
  const isDeclared = project.manifest.packages.has(name);
  const giveUp = (message: string, entry = project.lock.get(name)) => {
    warn({ code: 'not-repaired', package: name, message });
    return { entry, files: undefined };
  };
  const adoptAt = (path: string) => commandToAdopt(project, { path, remote: spec.remote, name });
  if (!place) {
    const file = fromRoot(project.folder, spec.path);
    if (!claim && lstatIfPresent(join(project.root, file))?.isFile())
      return giveUp(`${file} is a file, and not a folder; to take it over, run: ${adoptAt(file)}`);
    if (isDeclared && claim)
      warn({ code: 'folder-missing', package: name, message: 'its files are missing; "espalier apply" restores them' });
    return { entry: isDeclared || claim?.dependency ? claim : undefined, files: undefined };
  }
  const problem = found && moveProblem(project, name, found);
  if (problem) return giveUp(problem, claim);

  const path = posix.relative(`/${project.folder}`, `/${place.path}`) || '.';
  const folder = await placedIn(scratchRepo, root, place.path);
  // A change from a folder to shared files is for `apply` to make.
  const own = claim && !claim.shared ? folder : place;
  const infer = async () => {
    if (!spec.remote) throw new EspalierError('no-remote', 'give it a "remote" in the manifest');
    const claims = locks.flatMap((each) => each.get(name) ?? []);
    const clues = {
      spec: { ...spec, path },
      tree: (own ?? place).tree,
      folder: folder?.tree,
      claims,
      marks: marks.get(place.path) ?? [],
    };
    const { dependency, foundIn } = claim ?? {};
    const entry = canonicalEntry({ dependency, foundIn, ...(await inferLockEntry(session, clues)), path });
    // Files that were found in a new place were found by their content, which shows that they are the package's.
    const vouched =
      claim?.path === path ? (claim.owned ?? entry.owned) : place.files?.map((file) => fromRaw(file.path));
    return entry.shared
      ? findOwnedFiles(session, root, { name, entry, vouched: vouched ?? [] })
      : { entry, files: own };
  };
  const repaired = await orFailure(infer());
  if (repaired instanceof EspalierError)
    return giveUp(
      `${place.path} cannot be matched to a version: ${repaired.message}; if it is a copy in another layout, run: ${adoptAt(place.path)}`,
    );
  if (isDeclared && !heldPin(session.sources, { spec, locked: repaired.entry })) {
    const message = `its files are ${versionLabel(repaired.entry)}, which the manifest does not allow, so the next apply would change them`;
    warn({ code: 'manifest-disagrees', package: name, message });
  }
  if (isDeclared && !sameFilter(spec.filter, repaired.entry)) {
    const message =
      'the manifest gives it another filter or other rules than its files have; "espalier apply" follows those';
    warn({ code: 'manifest-disagrees', package: name, message });
  }
  return repaired;
}
