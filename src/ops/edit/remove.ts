import { expandTargets } from '../../resolve/expand-targets.js';
import { edgesOf } from '../../state/lock/dependencies.js';
import { EspalierError } from '../../support/errors.js';
import type { ApplyResult } from '../options.js';
import { type EditOptions, editAndApply } from './edit.js';

/** Takes packages out of the manifest. One that others still require stays, as a dependency. */
export function remove(targets: string[], options: EditOptions): Promise<ApplyResult> {
  const removed: string[] = [];
  return editAndApply(options, {
    change(editor, project) {
      const { manifest, lock } = project;
      expandTargets(targets, project);
      for (const name of targets.flatMap((target) => manifest.groups.get(target)?.packages ?? target)) {
        const dependents = edgesOf(lock)
          .filter(({ library, provider }) => library === name || provider === name)
          .map(({ dependent }) => dependent);
        if (editor.get(['packages', name]) === undefined && dependents.some((other) => !targets.includes(other))) {
          throw new EspalierError(
            'still-required',
            `${name} is not in the manifest; it is here because ${dependents.join(', ')} require${dependents.length === 1 ? 's' : ''} it`,
            ['Remove what requires it.'],
          );
        }
        editor.removePackage(name);
        removed.push(name);
      }
      for (const group of targets.filter((target) => manifest.groups.has(target))) editor.delete(['groups', group]);
    },
    removed,
  });
}
