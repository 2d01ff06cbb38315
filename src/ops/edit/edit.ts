import { join } from 'node:path';
import { MANIFEST_FILES } from '../../state/check-values.js';
import { findManifest } from '../../state/manifest/find-manifest.js';
import { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import { layoutOf, type Project, readProject, sourceOf, withEditedManifest } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { lstatIfPresent, writeAtomically } from '../../support/files.js';
import { goalOf } from '../change/goal-of.js';
import { planAndApply, withApplyLock } from '../change/plan-and-apply.js';
import type { ApplyOptions, ApplyResult } from '../options.js';
import { type Frontend, layoutIn, placeOf, type Workspace } from '../session.js';
import { withCredentials } from './package-settings.js';

export type EditOptions = ApplyOptions &
  Frontend & {
    /** With `false`, the manifest is edited and nothing is applied. */
    apply?: boolean;
  };

export interface ManifestEdit {
  change(editor: ManifestEditor, project: Project): void;
  /** Make a manifest at the top of the repository if there is none. */
  create?: boolean;
  /** The addresses as they were typed, by package. Their credentials serve this run, and are never written down. */
  typedRemotes?: Map<string, string>;
  /** The packages that `change` has taken out. */
  removed?: string[];
}

/** The project of a command that may have to make the manifest. */
export function readOrStartProject(workspace: Workspace): Project {
  const place = placeOf(workspace);
  return readProject(layoutOf(findManifest(place.cwd, place.root) ?? join(place.root, MANIFEST_FILES[0]), place));
}

export function editedProject(project: Project, change: ManifestEdit['change']): Project {
  const editor = new ManifestEditor(
    project.manifestBytes ?? Buffer.alloc(0),
    sourceOf(project, project.manifestPath).file,
  );
  change(editor, project);
  try {
    return withEditedManifest(project, editor.bytes);
  } catch (error) {
    if (!(error instanceof EspalierError)) throw error;
    // The lines and columns refer to a text that was never written, so they are left out.
    throw new EspalierError(error.code, error.message.replace(/^( *).*?:\d+:\d+: /gm, '$1'), [
      'The manifest was not changed.',
    ]);
  }
}

/** Edits the manifest and applies it, in one transaction. A failure or a "no" leaves the manifest as it was. */
export function editAndApply(options: EditOptions, edit: ManifestEdit): Promise<ApplyResult> {
  const load = (workspace: Workspace) => {
    const project = editedProject(
      edit.create ? readOrStartProject(workspace) : readProject(layoutIn(workspace)),
      edit.change,
    );
    return withCredentials(project, edit.typedRemotes ?? new Map());
  };
  const prepare = () => ({ goal: { ...goalOf(options), removed: edit.removed } });
  if (options.apply !== false) return planAndApply(options, { load, prepare });
  return withApplyLock(options, async (workspace) => {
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
