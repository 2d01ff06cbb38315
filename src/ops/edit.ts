import { join } from 'node:path';
import { lockAfter } from '../apply/recipe.js';
import { MANIFEST_FILES } from '../state/check-values.js';
import { findManifest } from '../state/find-manifest.js';
import type { Lock } from '../state/lock.js';
import { ManifestEditor } from '../state/manifest-editor.js';
import { layoutOf, type Project, readProject, sourceOf, withEditedManifest } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { lstatIfPresent, writeAtomically } from '../support/files.js';
import { mutate, whenSettled } from './execute.js';
import type { ApplyResult } from './options.js';
import { type Prepared, type PrepareOptions, preparePlan } from './prepare-plan.js';
import { type Frontend, layoutIn, placeOf, type Session, type Workspace } from './session.js';

export type EditOptions = PrepareOptions & Frontend & { /** False only edits the manifest. */ apply?: boolean };

export interface Edit {
  change(editor: ManifestEditor, project: Project): void;
  /** Make a manifest at the top of the repository if there is none. */
  create?: boolean;
  /** A last word on the edited project, and on its plan, given the lock that it leads to. */
  adjust?(project: Project): void;
  comment?(prepared: Prepared, desired: Lock): void;
}

/** The project of a command that may have to make the manifest. */
export function readOrStartProject(workspace: Workspace): Project {
  const place = placeOf(workspace);
  return readProject(layoutOf(findManifest(place.cwd, place.root) ?? join(place.root, MANIFEST_FILES[0]), place));
}

export function editedProject(project: Project, change: Edit['change']): Project {
  const editor = new ManifestEditor(
    project.manifestBytes ?? Buffer.alloc(0),
    sourceOf(project, project.manifestPath).file,
  );
  change(editor, project);
  try {
    return withEditedManifest(project, editor.bytes);
  } catch (error) {
    if (!(error instanceof EspalierError)) throw error;
    // The places are those of a text that was never written.
    throw new EspalierError(error.code, error.message.replace(/^( *).*?:\d+:\d+: /gm, '$1'), [
      'The manifest was not changed.',
    ]);
  }
}

/** Edits the manifest and applies it, in one transaction. A failure or a "no" leaves the manifest as it was. */
export function editAndApply(options: EditOptions, edit: Edit): Promise<ApplyResult> {
  const load = (workspace: Workspace) => {
    const project = editedProject(
      edit.create ? readOrStartProject(workspace) : readProject(layoutIn(workspace)),
      edit.change,
    );
    edit.adjust?.(project);
    return project;
  };
  const prepare = async (session: Session) => {
    const prepared = await preparePlan(session, options);
    edit.comment?.(prepared, lockAfter(session.project.lock, prepared.steps));
    return prepared;
  };
  if (options.apply !== false) return mutate(options, { load, prepare });
  return whenSettled(options, async (workspace) => {
    const { root, manifestPath, manifestBytes, editedManifest = Buffer.alloc(0) } = load(workspace);
    const file = join(root, manifestPath);
    if (lstatIfPresent(file)?.isSymbolicLink())
      throw new EspalierError(
        'path-blocked',
        `${manifestPath} is a symbolic link, and nothing is written through a link`,
        ['Edit the file by hand.'],
      );
    const edited = !manifestBytes?.equals(editedManifest);
    if (edited) writeAtomically(file, editedManifest);
    return {
      format: 1,
      changes: [],
      warnings: [],
      ...(edited && { files: [manifestPath] }),
      commits: [],
      staged: false,
      pushed: false,
    };
  });
}
