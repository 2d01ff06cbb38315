import { present } from '../../support/invariants.js';
import { bareId, readExpression } from './expressions.js';
import { matchText } from './match-text.js';
import { APACHE_NOTICE, licenceNamedBy, noticesIn } from './read-prose.js';
import { COPYRIGHT_LINE, wordsOf } from './words.js';

/** More words than this, put into the middle of a licence, are a new term and not a name. */
const LONGEST_NAME = 14;
/** Words that take back what an open licence gives. */
const RESTRICTION =
  /\b(non ?commercial|(no|not for|not be used for|not use \w+ \w+ for) commercial|commons clause|prohibited|forbidden|(may|must|shall|can) ?not (be )?(sell|sold|resell|use|used|distribute|distributed|redistribute|redistributed)\b(?! (to endorse|in advertising|the name))|not (be )?(permitted|allowed)|only be used|(personal|academic|research|educational|evaluation) (use|purposes) only|not evil)\b/;
const NEGATION = /\b(not|non|no|only|except|unless)\b/;
/** Words with which a licence gives rights, sets conditions or disclaims a warranty. */
const LEGAL_WORDING =
  /\b(hereby grant|permission (is|to)|redistributions? (and use|of source|in binary)|provided as is|provided that|on (the )?condition|you agree|must|shall)/;

/** What one licence file or header comment says. */
export interface Terms {
  /** The licences whose whole text it holds, in order. A GNU id has no `-only` or `-or-later` here. */
  texts: string[];
  /** The licences that it names in a standard notice. */
  notices: string[];
  /** An SPDX expression that it states outright. */
  stated: string | undefined;
  /** Its own words, around those texts. */
  prose: string;
  /** It takes back some of what a licence gives. */
  isRestricted: boolean;
  /** It has terms of its own, beside or inside the texts that were found. */
  hasOwnTerms: boolean;
}

/** The expression of the `SPDX-License-Identifier` tags, if they are valid and agree. */
export function readTag(text: string): string | undefined {
  const tags = [...text.matchAll(/^(.{0,200}?)SPDX-License-Identifier:[ \t]*([\w(][\w .+():-]*[\w+)])/gim)];
  // A tag in the middle of a sentence is only a mention, and states no licence.
  const isStatement = (before: string) => !/[a-z]/i.test(before) || /[/*#;] *$/.test(before);
  const stated = tags.filter(([, before]) => isStatement(present(before, 'the text before a tag')));
  const expressions = new Set(stated.map(([, , written]) => readExpression(present(written, "a tag's expression"))));
  return expressions.size === 1 ? [...expressions][0] : undefined;
}

export function readTerms(text: string): Terms {
  const words = wordsOf(text);
  const { ids, inserted, around } = matchText(words);
  const prose = around.join(' ').replace(APACHE_NOTICE, '').trim();
  const copyrights = (text.match(COPYRIGHT_LINE) ?? []).map((line) => line.toLowerCase().replace(/\W+/g, ' '));
  const isAdded = (stretch: string) => stretch.split(' ').length > LONGEST_NAME || NEGATION.test(stretch);
  const notices = noticesIn(prose);
  // With a linking exception, these are another licence than the one that their id names.
  const hasException = /\bexception\b/.test(prose) && [...ids, ...notices].some((id) => /GPL|Apache/.test(id));
  const isOnlyName = ids.length === 0 && words.length > 0 && words.length < LONGEST_NAME;
  const named = isOnlyName ? (readExpression(text) ?? licenceNamedBy(words)) : undefined;
  return {
    texts: ids.map(bareId),
    notices,
    stated: readTag(text) ?? named,
    prose,
    isRestricted: [prose, ...inserted, ...copyrights].some((stretch) => RESTRICTION.test(stretch)),
    hasOwnTerms: inserted.some(isAdded) || hasException || LEGAL_WORDING.test(prose),
  };
}
