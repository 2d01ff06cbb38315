import { filesOf } from '../../git/plumbing/placed.js';
import type { TreeEdit } from '../../git/plumbing/trees.js';
import { EMPTY_TREE, editTree } from '../../git/plumbing/trees.js';
import { observePackages } from '../../plan/observe/locate-packages.js';
import type { Project } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { commonFolder, fromRaw, pathFrom, toRaw } from '../../support/paths.js';
import { editedProject } from '../edit/edit.js';
import type { Session } from '../session.js';

/** The keys that say which files a package has, and where. Joining finds them anew. */
const LAYOUT_KEYS = ['path', 'subdir', 'include', 'exclude', 'files', 'shared'];

/** A further part of a package that is there already: both parts as one copy, and the project without the old layout. */
export async function joinPackage(
  session: Session,
  name: string,
  part: { folder: string; tree: string },
): Promise<{ folder: string; tree: string; project: Project }> {
  const { scratchRepo, project } = session;
  const standing = (await observePackages(session)).installed.get(name)?.standing;
  if (standing?.kind !== 'present')
    throw new EspalierError(
      'already-declared',
      `there is already a package named ${name}, and its files are not in place`,
      ['Run "espalier apply" first, or give this one another name with --name.'],
    );
  const files = await filesOf(scratchRepo, [standing.committed, { path: part.folder, tree: part.tree }]);
  const folder = commonFolder(part.folder, [...files.keys()].map(fromRaw));
  const placed = [...files].map(([path, file]): TreeEdit => [pathFrom(toRaw(folder), path), file]);
  return {
    folder,
    tree: await editTree(scratchRepo, EMPTY_TREE, placed),
    project: editedProject(project, (editor) => {
      for (const key of LAYOUT_KEYS) editor.delete(['packages', name, key]);
    }),
  };
}
