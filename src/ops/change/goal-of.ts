import type { ManifestGoal, SavedGoal } from '../../plan/goal.js';
import { EspalierError } from '../../support/errors.js';
import type { ApplyOptions } from '../options.js';

/** A caller in JavaScript has no types to stop it. */
function checkOptions({ plan, upgrade, targets = [], onConflict = 'fail' }: ApplyOptions): void {
  const problem =
    (!Array.isArray(targets) && '"targets" must be a list of names') ||
    (!/^(fail|markers|ours|theirs)$/.test(onConflict) && '"onConflict" must be fail, markers, ours or theirs') ||
    (plan &&
      (upgrade || targets.length > 0) &&
      'a saved plan is applied as it is, so targets and --upgrade cannot be given with it');
  if (problem) throw new EspalierError('usage', problem);
}

/** What the options of `plan` and `apply` ask for. */
export function goalOf(options: ApplyOptions): ManifestGoal | SavedGoal {
  checkOptions(options);
  const { plan, targets, upgrade, followMovedTags, chooseVersion, locked } = options;
  if (plan) return { kind: 'saved', plan, locked };
  return { kind: 'manifest', targets, upgrade, followMovedTags, chooseVersion, locked };
}
