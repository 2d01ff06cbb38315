import type { AdoptedCopy } from '../../adopt/adopt-copy.js';
import type { Pairing } from '../../adopt/match/match-history.js';
import type { Recorded } from '../../plan/goal.js';
import { notesOnRules } from '../../review/find-notes.js';
import type { KnownNote } from '../../state/plan-format.js';
import { fromRaw, toRaw } from '../../support/paths.js';
import { listSome, plural } from '../../support/text.js';

/** The reason and the notes that the plan shows for an adopted copy. */
export function evidenceOf({ match, entry }: AdoptedCopy): Pick<Recorded, 'reason' | 'notes'> {
  const { others } = match;
  const owned = entry.owned && new Set(entry.owned.map(toRaw));
  const pairings = match.pairings.map((each) =>
    owned && !owned.has(each.path) ? { ...each, source: undefined, isEqual: false } : each,
  );
  const namesOf = (some: Pairing[]) => some.map(({ path }) => fromRaw(path));
  const equal = pairings.filter(({ isEqual }) => isEqual);
  const edited = namesOf(pairings.filter(({ source, isEqual }) => source !== undefined && !isEqual));
  const own = namesOf(pairings.filter(({ source }) => source === undefined));
  const rivals = others.map(
    ({ version, differing }) =>
      `${version} (${differing - own.length > 0 ? `${differing - own.length} differing` : 'as close'})`,
  );
  const notes: (KnownNote | false)[] = [
    edited.length > 0 && { code: 'adopted-edits', message: `edited: ${listSome(edited, 10)}`, files: edited },
    own.length > 0 && {
      code: 'adopted-own',
      message: entry.shared
        ? `yours alone, and not part of the package: ${listSome(own, 10)}`
        : `yours alone: ${listSome(own, 10)}; they count as edits to the package, unless you adopt with --shared`,
      files: own,
    },
    rivals.length > 0 && { code: 'other-candidates', message: `other candidates: ${rivals.join(', ')}` },
  ];
  const reason = `adopted: ${plural(equal.length, 'file')} equal, ${edited.length} edited, ${own.length} yours alone`;
  return { reason, notes: [...notesOnRules(undefined, entry), ...notes.filter((note) => note !== false)] };
}
