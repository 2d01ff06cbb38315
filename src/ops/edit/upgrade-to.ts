import type { VersionChooser } from '../../sources/chooser.js';
import type { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import type { Project } from '../../state/project.js';
import { numberOf } from '../../versions/parse-tag.js';
import type { ApplyResult } from '../options.js';
import { type EditOptions, editAndApply } from './edit.js';
import { setSetting } from './package-settings.js';

/** What a person picked for one package. With neither field, it gets its usual upgrade. */
export interface UpgradeChoice {
  name: string;
  release?: { version: string; allowed: boolean };
  branch?: string;
}

/** Changes the package's settings, if they would not allow the choice. */
function allowChoice(editor: ManifestEditor, project: Project, { name, release, branch }: UpgradeChoice): void {
  const spec = project.manifest.packages.get(name) ?? project.manifest.defaults;
  const set = (key: string, value: string) => setSetting(editor, project, name, [key], value);
  const followsBranch = spec.update === 'unstable' && branch === project.lock.get(name)?.branch;
  if (branch !== undefined && !followsBranch) set('branch', branch);
  else if (release && (!release.allowed || spec.ref))
    set('version', spec.otherReleases ? numberOf(release.version, spec.tagPattern) : release.version);
  else if (release && spec.update === 'unstable') set('update', 'stable');
}

/** Upgrades to picked versions. The manifest changes only where it would not allow the pick. */
export function upgradeTo(picks: UpgradeChoice[], options: EditOptions): Promise<ApplyResult> {
  const chooseVersion: VersionChooser = (question) =>
    picks.find(({ name }) => name === question.name)?.release?.version ?? options.chooseVersion?.(question);
  return editAndApply(
    { ...options, targets: picks.map(({ name }) => name), upgrade: true, chooseVersion },
    {
      change(editor, project) {
        for (const choice of picks) {
          allowChoice(editor, project, choice);
        }
      },
    },
  );
}
