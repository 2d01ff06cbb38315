import type { Release } from './parse-tag.js';

/*
 * How a release is chosen. Each step is a list of named rules, and in each list the first rule that applies decides.
 * docs/versions.md names the same rules, in the same order.
 *
 * 1. Does the manifest name the release?            REQUEST_RULES, in sources/git/choose-release.ts
 * 2. Which tags are this package's?                 OWN_TAG_RULES, in own-releases.ts
 * 3. Which of their numbering schemes is in use?    SCHEME_RULES, in best-scheme.ts
 * 4. Is its highest release a development one?      DEVELOPMENT_RULES, in development-lines.ts
 * 5. Has the numbering started again, lower down?   RESTART_RULES, in pick-release.ts
 *
 * Steps 2 to 5 are pure. They are given the tags, the dates of their commits, and the time.
 */

export interface Rule<Facts, Answer> {
  name: string;
  /** `undefined` where the rule does not apply. */
  decide(facts: Facts): Answer | undefined;
}

/** The last rule of a list always applies. */
export function firstAnswer<Facts, Answer>(rules: readonly Rule<Facts, Answer>[], facts: Facts): Answer {
  for (const rule of rules) {
    const answer = rule.decide(facts);
    if (answer !== undefined) return answer;
  }
  throw new Error(`none of these rules applies: ${rules.map(({ name }) => name).join(', ')}`);
}

/** A tag's commit time in seconds. Times cost a fetch, so a rule asks for one only where the names do not decide. */
export type DateOf = (release: Release) => number;

/** In seconds. */
export const DAY = 24 * 3600;
export const YEAR = 365 * DAY;
