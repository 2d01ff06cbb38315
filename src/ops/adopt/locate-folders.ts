import { listIndex } from '../../git/host/index-file.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { placedIn } from '../../git/plumbing/placed.js';
import { EMPTY_TREE, editTree, folderAt } from '../../git/plumbing/trees.js';
import { headTreeOf } from '../../plan/context.js';
import { findMovedFolder } from '../../plan/observe/find-moved.js';
import { chooseFolder } from '../../plan/observe/recognise-moves.js';
import { fromRoot, ownedPaths } from '../../state/check-values.js';
import type { Lock } from '../../state/lock/lock.js';
import type { Project } from '../../state/project.js';
import { toRaw } from '../../support/paths.js';
import type { Session } from '../session.js';

/** Where the lock and the manifest put a package, from the top of the repository. */
export function pathsOf({ manifest, folder }: Project, claimed: Lock, name: string): string[] {
  const claim = claimed.get(name);
  const spec = manifest.packages.get(name);
  if (claim?.shared) return ownedPaths(folder, claim);
  return [claim?.path, spec?.filter.shared ? undefined : spec?.path].flatMap((path) =>
    path ? fromRoot(folder, path) : [],
  );
}

/** Where each package's files really are. The index is read in place of HEAD, so that a staged `git mv` or a merge under way counts. */
export async function locateFolders(
  session: Session,
  names: string[],
  claimed: Lock,
): Promise<{ places: Map<string, Placed | undefined>; indexTree: string }> {
  const { host, scratchRepo, project } = session;
  const files = (await listIndex(host)).filter(({ stage }) => stage === 0 || stage === 2);
  const [root, headTree] = await Promise.all([
    editTree(
      scratchRepo,
      EMPTY_TREE,
      files.map((file) => [file.path, file]),
    ),
    headTreeOf(session),
  ]);
  const placeAt = async (path: string) => {
    const tree = await folderAt(scratchRepo, root, toRaw(path));
    return tree === undefined ? undefined : { path, tree };
  };
  const locate = async (name: string) => {
    const others = names.filter((other) => other !== name).flatMap((other) => pathsOf(project, claimed, other));
    const claim = claimed.get(name);
    const spec = project.manifest.packages.get(name);
    // Without a lock entry, any file in a shared folder may be the package's.
    if (claim ? claim.shared : spec?.filter.shared) {
      const paths = [claim?.path, spec?.path].flatMap((path) => (path ? fromRoot(project.folder, path) : []));
      const places = await Promise.all(paths.map((path) => placedIn(scratchRepo, root, path, claim?.owned)));
      return places.find(Boolean);
    }
    const [locked, declared] = await Promise.all(pathsOf(project, claimed, name).map(placeAt));
    if (claim && declared && locked?.path !== declared.path && (locked || others.includes(declared.path))) {
      const chosen = await chooseFolder(session, { name, entry: claim }, locked, declared);
      if (chosen) return chosen;
    }
    for (const path of pathsOf(project, claimed, name).filter((each, index) => index === 0 || !others.includes(each))) {
      const place = await placeAt(path);
      if (place) return place;
    }
    if (!claim) return undefined;
    const last =
      (await folderAt(scratchRepo, headTree, toRaw(fromRoot(project.folder, claim.path)))) ??
      (await scratchRepo.info(claim.tree))?.id;
    const path = last && (await findMovedFolder(scratchRepo, last, { files, taken: others }));
    return path ? placeAt(path) : undefined;
  };
  const places = await Promise.all(names.map(async (name) => [name, await locate(name)] as const));
  return { places: new Map(places), indexTree: root };
}
