import type { ManifestGoal, SavedGoal } from '../../plan/goal.js';
import { EspalierError } from '../../support/errors.js';
import type { ApplyOptions } from '../options.js';
import type { Frontend } from '../session.js';

/** A caller in JavaScript has no types to stop it. */
function checkOptions({
  plan,
  upgrade,
  dependencies,
  targets = [],
  onConflict = 'fail',
}: ApplyOptions & Frontend): void {
  if (!Array.isArray(targets)) throw new EspalierError('usage', '"targets" must be a list of names');
  if (!/^(fail|markers|ours|theirs)$/.test(onConflict))
    throw new EspalierError('usage', '"onConflict" must be fail, markers, ours or theirs');
  if (plan && (upgrade || dependencies || targets.length > 0))
    throw new EspalierError(
      'usage',
      'a saved plan is applied as it is, so targets, --upgrade and --dependency cannot be given with it',
    );
}

/** What the options of `plan` and `apply` ask for. */
export function goalOf(options: ApplyOptions & Frontend): ManifestGoal | SavedGoal {
  checkOptions(options);
  const { plan, targets, upgrade, followMovedTags, chooseVersion, dependencies, locked } = options;
  if (plan) return { kind: 'saved', plan, locked };
  return { kind: 'manifest', targets, upgrade, followMovedTags, chooseVersion, dependencies, locked };
}
