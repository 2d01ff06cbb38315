import { isWord } from '../../content/adaptation/changed-lines.js';
import { matcher } from '../../content/filter-tree.js';
import { sourcePathsOf } from '../../content/path-map.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { isRegular } from '../../git/plumbing/trees.js';
import { fromRoot } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { ReplaceRule } from '../../state/replace-rule.js';
import { describeRule, sameRule } from '../../state/replace-rule.js';
import { fromRaw, joinPath, toRaw } from '../../support/paths.js';
import { escapeRegex, listSome, plural } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import type { Step } from '../step.js';

/** Finds a rule's result where it is part of a longer word, as `from lib.wire` is of `from lib.wireless`. */
function insideWordOf(rule: ReplaceRule): RegExp | undefined {
  if (!('text' in rule) || rule.with === '') return undefined;
  const result = escapeRegex(toRaw(rule.with));
  const isWordAt = (index: number) => isWord(rule.text.at(index) ?? '') && isWord(rule.with.at(index) ?? '');
  const places = [...(isWordAt(0) ? [`[A-Za-z]${result}`] : []), ...(isWordAt(-1) ? [`${result}[A-Za-z]`] : [])];
  return places.length > 0 ? new RegExp(places.join('|')) : undefined;
}

/** A text rule also matches inside longer words. That may be meant, but not if only the new version has such words. */
async function warnOfLongerWords(
  context: PlanContext,
  name: string,
  from: LockEntry,
  to: LockEntry,
  rule: ReplaceRule,
) {
  const { scratchRepo, project, pristine, warn } = context;
  const pattern = insideWordOf(rule);
  const base = pattern && (await pristine.find(name, from, { reach: 'repository' })).tree;
  if (!pattern || !base) return;
  const appliesTo = rule.in ? matcher(rule.in) : () => true;
  const sourceOf = sourcePathsOf(to);
  const holds = async (id: string) => pattern.test((await scratchRepo.read(id)).toString('latin1'));
  const files: string[] = [];
  for (const { path, from: old, to: file } of await diffTrees(scratchRepo.repo, base, to.tree)) {
    if (!file || !isRegular(file) || !appliesTo(sourceOf(path)) || !(await holds(file.id))) continue;
    if (old && (await holds(old.id))) return;
    files.push(fromRaw(path));
  }
  if (files.length === 0) return;
  warn({
    code: 'rule-inside-word',
    package: name,
    message: `the rule ${describeRule(rule)} seems to match inside a longer word in ${listSome(files)}; if that is not meant, make it a regex with \\b`,
    files: files.map((file) => fromRoot(project.folder, joinPath(to.path, file))),
  });
}

/** Warns of rules that stay as they were, and do something else in the new version. */
export async function warnOfRules(context: PlanContext, { change: { name, from, to } }: Step): Promise<void> {
  if (!from?.replace || !to?.replace || from.tree === to.tree) return;
  for (const [index, rule] of to.replace.entries()) {
    const before = from.replaced?.[from.replace.findIndex((old) => sameRule(old, rule))];
    if (before === undefined) continue;
    if (to.replaced?.[index] !== 0) await warnOfLongerWords(context, name, from, to, rule);
    else if (before > 0) {
      const message = `the rule ${describeRule(rule)} had ${plural(before, 'match', 'matches')} in ${versionLabel(from)}, and has none in ${versionLabel(to)}; see whether upstream now writes it another way`;
      context.warn({ code: 'rule-unmatched', package: name, message });
    }
  }
}
