/* What people say about a licence in their own words. All text here is in the form that `wordsOf` gives. */

import { readExpression } from './expressions.js';
import { licenceTable } from './licence-table.js';
import { wordsOf } from './words.js';

const COMMERCIAL =
  /\b(commercial|proprietary|enterprise) license|\bor commercial\b(?! (project|product|application|software|use|purpose))/;

/** The kinds of licence that people speak of: the ids of each, and the words for it. */
const KINDS: [ids: RegExp, words: RegExp][] = [
  [/^(MIT|X11|JSON)/, /\b(mit|expat license|x11)\b/],
  [/BSD/, /\b0?bsd\d?\b/],
  [
    /^Apache/,
    /\bapache( (software )?license| ?v?\d| version| (or|and)\b|\d?$)|\b(or|and|under|license) apache\b(?! software f)/,
  ],
  [/^(GPL|LGPL-3)/, /\bgplv?\d?\b|(?<!lesser |library |affero )general public license/],
  [/^LGPL/, /\blgpl|(lesser|library) (general public|gpl)/],
  [/^AGPL/, /\bagpl|affero/],
  [/^GFDL/, /\bg?fdl\b|free documentation license/],
  [/^MPL/, /\bmplv?\d?\b|mozilla public/],
  [/^EPL/, /\beplv?\d?\b|eclipse public/],
  [/^EUPL/, /\beupl\b/],
  [/^CDDL/, /\bcddl\b/],
  [/^ISC/, /\bisc\b/],
  [/^Zlib/, /\bzlib (libpng )?(style )?license/],
  [/^BSL/, /\bboost (software )?license|\bbsl 1/],
  [/^Artistic/, /\bartistic (license|\d)/],
  [/^AFL/, /\bafl\b|academic free/],
  [/^(PSF|Python)/, /\bpsf\b|python software foundation license/],
  [/^FTL/, /\bftl\b|freetype license/],
  [/^OFL/, /\bofl\b|open font license/],
  [/^WTFPL/, /\bwtfpl\b/],
  [/^CC-BY/, /\bcc by\b|creative commons attribution/],
  [/^(CC0|Unlicense|blessing|0BSD|MIT-0|WTFPL)/, /\bcc0\b|\bunlicense\b|public domain/],
  [/^LicenseRef/, COMMERCIAL],
];

const CHOICE =
  /\b((dual|triple|tri|multi)(ly)? ?licens|choose (whichever|either|between|one|any)|(at|of) your (option|choice|discretion)|(under|by) (any )?one of (two|three|the following)|your choice of|choice of (two|the following|license)|(under|terms of) either|either of (the|these) (two |following )?licenses|may select|alternatively)/;
/** Words that name a licence, and grant nothing under it. */
const NO_GRANT =
  /\b\w+ compatible\b|\bcompatible with (the )?(gnu )?\w+|\blicensed to (\w+ ){1,6}under a contributor agreement/g;
const BOTH_APPLY = /\b(both (\w+ )?(licenses )?apply|comply with both|subject to both)\b/;
const SOME_FILES = /\b(except|exception|portions|parts of|some (of the )?files|remaining|the rest)\b/;
const OTHERS_CODE = /\b(third party|3rd party|bundle[sd]|incorporates|includes|contains|derived|based on|files)\b/;
const LATER_VERSIONS = /\b(or (at your (option|choice|discretion) )?(any |a )?(later|newer|higher|above)|any later)\b/;
const GNU_NOTICE =
  /under (?:the )?(?:terms (?:and conditions )?of )?(?:the )?(?:version (\d(?: \d)?) of the )?gnu (lesser |library |affero )?general public license((?: \w+){0,28})/;
const NOTICES: [id: string, notice: RegExp][] = [
  ['Apache-2.0', /licensed under the apache license version 2 0 the license\b/],
  ['MPL-2.0', /subject to the terms of the mozilla public license (v )?2 0/],
  ['BSL-1.0', /distributed under the boost software license version 1 0/],
  ['MIT', /(licensed|released|distributed) under (the terms of )?the mit license/],
];
/** The rest of Apache's notice, which would read as a restriction. */
export const APACHE_NOTICE = /you may not use (this|these) (files?|\w+) except in compliance with the license/g;

/** Whether the words speak of the kind of licence that has this id. */
export function namesLicence(prose: string, id: string): boolean {
  const byKind = KINDS.some(([ids, words]) => ids.test(id) && words.test(prose));
  return byKind || ` ${prose} `.includes(` ${wordsOf(id).join(' ')} `);
}

/** Whether the words speak of a kind of licence that none of these ids is of. */
export function namesAnother(prose: string, known: string[]): boolean {
  const granting = prose.replace(NO_GRANT, '');
  return KINDS.some(([ids, words]) => words.test(granting) && !known.some((id) => ids.test(id)));
}

/** The GNU notice's "at your option" is about versions, and offers no other licence. */
export function offersChoice(prose: string): boolean {
  return CHOICE.test(prose.replace(new RegExp(LATER_VERSIONS, 'g'), ''));
}

export function offersCommercialLicence(prose: string): boolean {
  return COMMERCIAL.test(prose);
}

export function saysBothApply(prose: string): boolean {
  return BOTH_APPLY.test(prose);
}

export function singlesOutFiles(prose: string): boolean {
  return SOME_FILES.test(prose);
}

export function speaksOfParts(prose: string): boolean {
  return singlesOutFiles(prose) || OTHERS_CODE.test(prose);
}

export function allowsLaterVersions(prose: string): boolean {
  return LATER_VERSIONS.test(prose);
}

function gnuNoticeIn(prose: string): string | undefined {
  const [, before, kind = '', after = ''] = GNU_NOTICE.exec(prose) ?? [];
  const version = before ?? /\b(?:version |v ?)(\d(?: \d)?)\b/.exec(after)?.[1];
  if (version === undefined) return undefined;
  const family = kind.startsWith('affero') ? 'AGPL' : kind ? 'LGPL' : 'GPL';
  const [major, minor = '0'] = version.split(' ');
  return readExpression(`${family}-${major}.${minor}-${allowsLaterVersions(after) ? 'or-later' : 'only'}`);
}

/** The licences that standard notices name. These ask for a notice in each file, in place of their whole text. */
export function noticesIn(prose: string): string[] {
  const others = NOTICES.filter(([, notice]) => notice.test(prose)).map(([id]) => id);
  return [gnuNoticeIn(prose) ?? [], others].flat();
}

/** The licence of a file that only names one, as in "MIT License". */
export function licenceNamedBy(words: string[]): string | undefined {
  const essence = (all: string[]) => all.filter((word) => !/^(the|license|version|v)$/.test(word)).join(' ');
  const written = essence(words);
  const named = licenceTable().licences.filter(({ id, name }) =>
    [id, name].some((each) => essence(wordsOf(each)) === written),
  );
  return written !== '' && named.length === 1 ? named[0]?.id : undefined;
}
