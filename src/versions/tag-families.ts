import { groupBy } from '../support/collections.js';
import { type Release, subjectOf } from './parse-tag.js';
import type { DateOf } from './rules.js';
import { type Scheme, toScheme } from './schemes.js';
import { isPrerelease } from './version.js';

/** The stable releases that have the same name before their number, such as all of `flac-`. */
export interface Family extends Scheme {
  subject: string;
}

/** Tags such as `issue-42` only look like versions, so it takes several undotted ones to make a family. */
const FEWEST_UNDOTTED = 5;
/** A single letter before a number, as in `b1234`, is more often a release's. */
const FEWEST_AFTER_LETTER = 2;

export function familiesOf(releases: Release[]): Family[] {
  const stable = releases.filter(({ subject, version }) => subject !== '' && !isPrerelease(version));
  const fewest = (subject: string) => (subject.length === 1 ? FEWEST_AFTER_LETTER : FEWEST_UNDOTTED);
  return [...groupBy(stable, ({ subject }) => subject)]
    .map(([subject, members]) => ({ ...toScheme(members), subject }))
    .filter(({ subject, style, size }) => style === 'dotted' || size >= fewest(subject));
}

/** A variant has the name of a larger family in its own, as `tiny-curl` has `curl`. */
export function withoutVariants(families: Family[]): Family[] {
  return families.filter(
    ({ subject, size }) => !families.some((other) => subject.includes(other.subject) && other.size > size),
  );
}

/** The first word that names exactly one family decides: `flac` names `flac-`, and `cli` names `@scope/cli@`. */
export function familyNamedBy(words: readonly string[], families: Family[]): Family | undefined {
  const unscoped = ({ highest }: Family) => subjectOf(highest.prefix.replace(/[^a-z\d]+v?$/, '').replace(/.*\//, ''));
  for (const word of words.map(subjectOf)) {
    const named = families.filter((family) => word !== '' && [family.subject, unscoped(family)].includes(word));
    if (named.length === 1) return named[0];
  }
  return undefined;
}

/** The family with the latest release, followed by those that had a release in its time. */
export function activeFamilies(families: Family[], dateOf: DateOf): Family[] {
  const [latest, ...rest] = families.toSorted((a, b) => dateOf(b.highest) - dateOf(a.highest) || b.size - a.size);
  return latest ? [latest, ...rest.filter(({ highest }) => dateOf(highest) >= dateOf(latest.lowest))] : [];
}
