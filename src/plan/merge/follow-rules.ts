import { replaceInTree } from '../../content/adaptation/adapt-tree.js';
import { underOtherRules } from '../../content/adaptation/carry-edits.js';
import { upstreamTree } from '../../content/build-content.js';
import { type BaseAndOurs, sourcePathsOf } from '../../content/path-map.js';
import { originOf } from '../../sources/origin.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { ReplaceRule } from '../../state/replace-rule.js';
import { sameRules } from '../../state/replace-rule.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { PlanContext } from '../context.js';
import type { Upgrade } from './versions-between.js';

/** The locked version under other rules. Rules that were only added need no upstream. */
async function baseUnder(context: PlanContext, name: string, from: LockEntry, base: string, rules: ReplaceRule[]) {
  const old = from.replace ?? [];
  if (sameRules(old, rules.slice(0, old.length)))
    return (await replaceInTree(context.scratchRepo, base, rules.slice(old.length), sourcePathsOf(from))).tree;
  const origin = originOf(name, from, context.project.manifest.packages.get(name));
  const tree = await orFailure(upstreamTree(context, { ...from, replace: rules }, origin));
  return tree instanceof EspalierError ? undefined : tree;
}

/** The old sides of a merge, as they would be had the new rules always held. An edit that a rule repeats is gone. */
export async function followRules(
  context: PlanContext,
  { name, from, to }: Upgrade,
  sides: BaseAndOurs,
): Promise<BaseAndOurs> {
  if (sameRules(from.replace, to.replace)) return sides;
  const ruled = await baseUnder(context, name, from, sides.base, to.replace ?? []);
  // Without it, the change of rules is merged as any other change of upstream's.
  return ruled === undefined ? sides : underOtherRules(context.scratchRepo, { ...sides, ruled });
}
