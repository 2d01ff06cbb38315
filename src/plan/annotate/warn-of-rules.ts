import { isWord } from '../../content/adaptation/changed-lines.js';
import { Replacer, reachOf } from '../../content/adaptation/replace-text.js';
import { pairWithOriginals } from '../../content/find-renames.js';
import { sourcePathsOf } from '../../content/path-map.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { isRegular } from '../../git/plumbing/trees.js';
import { lockedPath } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { ReplaceRule } from '../../state/replace-rule.js';
import { describeRule, sameRule } from '../../state/replace-rule.js';
import type { WarningCode } from '../../support/codes.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw, toRaw } from '../../support/paths.js';
import { escapeRegex, listSome, plural } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import type { Step } from '../step.js';

/** Finds a rule's result where it is part of a longer word, as `from lib.wire` is of `from lib.wireless`. */
function insideWordOf(rule: ReplaceRule): RegExp | undefined {
  if (!('text' in rule) || rule.with === '') return undefined;
  const result = escapeRegex(toRaw(rule.with));
  const isWordAt = (index: number) => isWord(rule.text.at(index) ?? '');
  const places = [...(isWordAt(0) ? [`[A-Za-z_]${result}`] : []), ...(isWordAt(-1) ? [`${result}[A-Za-z_]`] : [])];
  return places.length > 0 ? new RegExp(places.join('|')) : undefined;
}

interface Compared {
  from: LockEntry;
  to: LockEntry;
  /** The old pristine tree. */
  base: string;
}

/** A text rule also matches inside longer words. That may be meant, but not if only the new version has such words. */
async function findLongerWords(
  scratchRepo: ScratchRepo,
  { to, base }: Compared,
  rule: ReplaceRule,
): Promise<RawPath[]> {
  const pattern = insideWordOf(rule);
  if (!pattern) return [];
  const appliesTo = reachOf(rule);
  const sourceOf = sourcePathsOf(to);
  const holds = async (id: string) => pattern.test((await scratchRepo.read(id)).toString('latin1'));
  const files: RawPath[] = [];
  for (const { path, from: old, to: file } of await diffTrees(scratchRepo.repo, base, to.tree)) {
    if (!file || !isRegular(file) || !appliesTo(sourceOf(path)) || !(await holds(file.id))) continue;
    if (old && (await holds(old.id))) return [];
    files.push(path);
  }
  return files;
}

/** The files that a rule would change, and that upstream has moved out of its `in`. */
async function findMovedOut(
  scratchRepo: ScratchRepo,
  { from, to, base }: Compared,
  rule: ReplaceRule,
): Promise<RawPath[]> {
  if (!rule.in) return [];
  const appliesTo = reachOf(rule);
  const oldSourceOf = sourcePathsOf(from);
  const sourceOf = sourcePathsOf(to);
  const replacer = new Replacer([rule]);
  const files: RawPath[] = [];
  for (const { original, file } of await pairWithOriginals(scratchRepo, base, to.tree)) {
    if (!appliesTo(oldSourceOf(original.path)) || appliesTo(sourceOf(file.path))) continue;
    const content = await scratchRepo.read(file.id);
    if (replacer.rewrite(oldSourceOf(original.path), content) !== content) files.push(file.path);
  }
  return files;
}

/** Warns of rules that stay as they were, and do something else in the new version. */
export async function warnOfRules(context: PlanContext, { change: { name, from, to } }: Step): Promise<void> {
  const { scratchRepo, project, pristine, warn } = context;
  if (!from?.replace || !to?.replace || from.tree === to.tree) return;
  const base = (await pristine.find(name, from, { reach: 'repository' })).tree;
  for (const [index, rule] of to.replace.entries()) {
    const before = from.replaced?.[from.replace.findIndex((old) => sameRule(old, rule))];
    if (before === undefined) continue;
    const theRule = `the rule ${describeRule(rule)}`;
    const tell = (code: WarningCode, paths: RawPath[], describe: (names: string) => string) => {
      const files = paths.map((path) => lockedPath(project.folder, to, fromRaw(path)));
      if (paths.length > 0) warn({ code, package: name, message: describe(listSome(paths.map(fromRaw))), files });
    };
    if (before > 0 && to.replaced?.[index] === 0) {
      const message = `${theRule} had ${plural(before, 'match', 'matches')} in ${versionLabel(from)}, and has none in ${versionLabel(to)}; see whether upstream now writes it another way`;
      warn({ code: 'rule-unmatched', package: name, message });
    } else if (base) {
      const compared = { from, to, base };
      tell(
        'rule-unmatched',
        await findMovedOut(scratchRepo, compared, rule),
        (names) => `${theRule} no longer reaches ${names}, which upstream has moved; widen its "in"`,
      );
      tell(
        'rule-inside-word',
        await findLongerWords(scratchRepo, compared, rule),
        (names) =>
          `${theRule} seems to match inside a longer word in ${names}; if that is not meant, make it a regex with \\b`,
      );
    }
  }
}
