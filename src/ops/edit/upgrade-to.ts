import type { VersionChooser } from '../../sources/chooser.js';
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

/** Upgrades to picked versions. The manifest changes only where it would not allow the pick. */
export function upgradeTo(picks: UpgradeChoice[], options: EditOptions): Promise<ApplyResult> {
  const chooseVersion: VersionChooser = (question) =>
    picks.find(({ name }) => name === question.name)?.release?.version ?? options.chooseVersion?.(question);
  return editAndApply(
    { ...options, targets: picks.map(({ name }) => name), upgrade: true, chooseVersion },
    {
      change(editor, project) {
        for (const { name, release, branch } of picks) {
          const spec = project.manifest.packages.get(name) ?? project.manifest.defaults;
          if (branch !== undefined && (spec.update !== 'unstable' || branch !== project.lock.get(name)?.branch))
            setSetting(editor, project, name, ['branch'], branch);
          else if (release && (!release.allowed || spec.ref))
            setSetting(
              editor,
              project,
              name,
              ['version'],
              spec.otherReleases ? numberOf(release.version, spec.tagPattern) : release.version,
            );
          else if (release && spec.update === 'unstable') setSetting(editor, project, name, ['update'], 'stable');
        }
      },
    },
  );
}
