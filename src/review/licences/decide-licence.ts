/*
 * Turns all that a package says about its licence into one SPDX expression, or `undefined` where that is not certain.
 */

import {
  bareId,
  covers,
  idsIn,
  joinExpressions,
  sharesLicence,
  withGnuEndings,
  withoutVariants,
} from './expressions.js';
import {
  allowsLaterVersions,
  namesAnother,
  namesLicence,
  offersChoice,
  offersCommercialLicence,
  saysBothApply,
  singlesOutFiles,
  speaksOfParts,
} from './read-prose.js';
import type { Terms } from './read-terms.js';
import { wordsOf } from './words.js';

/** A licence file that has no more words than this, and names no licence, is a copyright notice. */
const LONGEST_COPYRIGHT = 8;

export interface LicenceFile extends Terms {
  /** Its path from the folder that it applies to. */
  name: string;
}

export interface LicenceEvidence {
  /** The expressions in the nearest metadata files. */
  declared: string[];
  /** Whether those are nearer to the code than the licence files are. */
  isDeclaredNearer: boolean;
  files: LicenceFile[];
  /** Whether the code is only a part of what those files apply to. */
  isPart: boolean;
  /** The README's paragraphs about licences, as words. */
  readme: string[];
  /** What each of a sample of the source files states, if anything. */
  headers: (string | undefined)[];
  /** The same for those among them that bear the package's name. */
  mainHeaders: (string | undefined)[];
}

function distinct(values: (string | undefined)[]): string[] {
  return [...new Set(values.filter((value) => value !== undefined))];
}

/** The licences that a file grants. A notice tells more than the GNU text beside it, so it stands for both. */
function grantsOf({ texts, notices, stated }: Terms): string[] {
  if (stated !== undefined && texts.every((id) => covers(stated, id))) return [stated];
  const all = [...texts, ...notices].map((id) => notices.find((notice) => bareId(notice) === id) ?? id);
  return distinct([...all, stated]);
}

function allGrants(files: Terms[]): string[] {
  const grants = distinct(files.flatMap(grantsOf));
  const saysMore = (other: string, grant: string) => other !== grant && !grant.includes(' ') && covers(other, grant);
  const isImplied = (grant: string) =>
    grants.some((other) => saysMore(other, grant) && bareId(other) !== other && bareId(grant) === grant) ||
    grants.some((other) => saysMore(other, grant) && other.includes(' ')) ||
    // The LGPL 3 is an addition to the GPL 3, and comes with it.
    (grant === 'GPL-3.0' && grants.some((other) => bareId(other) === 'LGPL-3.0'));
  return grants.filter((grant) => !isImplied(grant));
}

/** A file that grants nothing that is known must at least point at what the others grant. */
function isUnderstood(file: Terms, ids: string[]): boolean {
  if (file.isRestricted || file.hasOwnTerms || namesAnother(file.prose, ids)) return false;
  const isCopyright = file.prose.split(' ').length <= LONGEST_COPYRIGHT;
  const pointsElsewhere =
    /\bsee (\w+ ){0,3}(license|copying)\b/.test(file.prose) || ids.some((id) => namesLicence(file.prose, id));
  return grantsOf(file).length > 0 || isCopyright || pointsElsewhere;
}

/** Whether a file holds the licence of a part, as LICENSE.libyaml or one in LICENSES/ does. */
function isOfPart({ name }: LicenceFile): boolean {
  const own = wordsOf(name).filter(
    (word) => !/^(license|copying|copyright|txt|md|rst|markdown|lib|lesser)$/.test(word),
  );
  return name.includes('/') || (own.length > 0 && !namesAnother(own.join(' '), []));
}

/** How several licences add up. Two texts side by side, with no word on it, may be a choice or not. */
function combine(grants: string[], files: LicenceFile[], readme: string[]): string | undefined {
  const passages = [...files.map(({ prose }) => prose), ...readme];
  const offers = passages.filter(offersChoice);
  if (passages.some(saysBothApply)) return offers.length === 0 ? joinExpressions(grants, 'AND') : undefined;
  // By a custom of Rust's, LICENSE-MIT beside LICENSE-APACHE is a choice.
  const isRustPair = files.every(({ name }) => /^licen[cs]e[-_.](mit|apache)/i.test(name)) && files.length === 2;
  if (offers.length > 0 || isRustPair) {
    // With more than two, the choice may be between some of them only.
    const isOfAll = grants.length === 2 || offers.some((offer) => grants.every((id) => namesLicence(offer, id)));
    const hasOneEach = grants.length === 2 || files.every((file) => grantsOf(file).length <= 1);
    return isOfAll && hasOneEach && !passages.some(singlesOutFiles) ? joinExpressions(grants, 'OR') : undefined;
  }
  const ofWhole = files.filter((file) => grantsOf(file).length > 0 && !isOfPart(file));
  const isExplained = (file: LicenceFile) => grantsOf(file).length === 1 || speaksOfParts(file.prose);
  return ofWhole.length <= 1 && ofWhole.every(isExplained) ? joinExpressions(grants, 'AND') : undefined;
}

/** What some licence files, or one header comment, add up to. */
export function combinedLicence(files: LicenceFile[], readme: string[] = []): string | undefined {
  const grants = allGrants(files);
  const ids = grants.flatMap(idsIn);
  if (grants.length === 0 || !files.every((file) => isUnderstood(file, ids))) return undefined;
  if (readme.some((passage) => namesAnother(passage, ids))) return undefined;
  if (grants.length > 1) return combine(grants, files, readme);
  // The text offers a choice, but only one licence was found, so the other one is unknown.
  const lacksOtherSide = ids.length === 1 && files.some(({ prose }) => offersChoice(prose));
  return lacksOtherSide ? undefined : grants[0];
}

/** The expression that more than half of the sources state. */
function commonHeader({ headers }: LicenceEvidence): string | undefined {
  return distinct(headers).find((each) => headers.filter((other) => other === each).length * 2 > headers.length);
}

function fromHeaders({ headers, mainHeaders }: LicenceEvidence): string | undefined {
  const [only, ...others] = distinct(headers);
  const isWidespread = headers.filter((header) => header === only).length * 2 >= headers.length;
  return others.length === 0 && (mainHeaders.includes(only) || isWidespread) ? only : undefined;
}

/** Where the files give different licences to different folders, a folder's sources say which is theirs. */
function licenceOfFolder({ files, readme, headers, isPart }: LicenceEvidence): string | undefined {
  const [only, ...others] = distinct(headers);
  const hasChoice = [...files.map(({ prose }) => prose), ...readme].some(offersChoice);
  const isGranted = only !== undefined && allGrants(files).some((grant) => covers(grant, only));
  return isPart && others.length === 0 && isGranted && !hasChoice ? only : undefined;
}

function fromTexts(evidence: LicenceEvidence): string | undefined {
  const { files, readme } = evidence;
  if (files.length === 0) return fromHeaders(evidence);
  if (files.some(({ isRestricted }) => isRestricted)) return undefined;
  const header = commonHeader(evidence);
  const grants = allGrants(files);
  // An SPDX tag says how the texts combine. It may also offer more licences than the one whose text is there.
  const tags = distinct([header, ...files.map(({ stated }) => stated)]).filter((tag) => tag.includes(' '));
  const summary = tags.find((tag) => grants.length > 0 && grants.every((grant) => covers(tag, grant)));
  const ofFolder = header !== undefined && grants.length > 1 ? licenceOfFolder(evidence) : undefined;
  return ofFolder ?? summary ?? combinedLicence(files, readme);
}

function contradicts({ files }: LicenceEvidence, declared: string, ofTexts: string | undefined): boolean {
  if (files.some(({ isRestricted }) => isRestricted)) return true;
  // Metadata that names one side of a choice is not the whole of it.
  if (ofTexts?.includes(' OR ') && !covers(withoutVariants(declared), withoutVariants(ofTexts))) return true;
  const grants = allGrants(files).map(withoutVariants);
  if (grants.length > 0) return !grants.some((grant) => sharesLicence(withoutVariants(declared), grant));
  const ids = idsIn(declared);
  const isOther = ({ prose, hasOwnTerms }: Terms) =>
    hasOwnTerms || namesAnother(prose, ids) || /\b(proprietary|confidential)\b/.test(prose);
  return files.some(isOther) && !files.some(({ prose }) => ids.some((id) => namesLicence(prose, id)));
}

/** The GNU texts do not say whether later versions may be used. The project's own words do. */
function gnuEnding(id: string, { files, readme, headers }: LicenceEvidence): string | undefined {
  const endingsIn = (expressions: (string | undefined)[]) =>
    distinct(distinct(expressions).flatMap(idsIn)).filter((each) => each !== id && bareId(each) === id);
  const inFiles = endingsIn(files.flatMap(({ notices, stated }) => [...notices, stated]));
  const said = inFiles.length > 0 ? inFiles : endingsIn(headers);
  const passages = [...files.map(({ prose }) => prose), ...readme].filter((passage) => namesLicence(passage, id));
  const saysLater = inFiles.length === 0 && passages.some(allowsLaterVersions);
  const endings = distinct([...said, saysLater ? `${id}-or-later` : undefined]);
  if (endings.length > 0) return endings.length === 1 ? endings[0] : undefined;
  // The sources may name another version, which this text is the successor of.
  const namesOther = distinct(headers).some((header) => /GPL/.test(header) && !covers(header, id));
  return namesOther ? undefined : `${id}-only`;
}

function fromAll(evidence: LicenceEvidence): string | undefined {
  const ofTexts = fromTexts(evidence);
  const [declared, ...others] = evidence.declared;
  if (declared === undefined) return ofTexts;
  const agree = others.every((other) => covers(declared, other) && covers(other, declared));
  if (!agree) return evidence.declared.find((each) => each === ofTexts);
  if (!contradicts(evidence, declared, ofTexts)) return declared;
  // A licence file from further up may not be meant for this code at all.
  return evidence.isDeclaredNearer ? undefined : ofTexts;
}

/** Code can be under other terms than the licence above it, as a tool beside a library or a bundled copy often is. */
function headersDiffer(evidence: LicenceEvidence, expression: string): boolean {
  const { headers, mainHeaders, isPart, isDeclaredNearer } = evidence;
  const isForeign = (header: string | undefined) => header !== undefined && !sharesLicence(expression, header);
  if (mainHeaders.some(isForeign) || headers.filter(isForeign).length * 2 >= Math.max(1, headers.length)) return true;
  const common = commonHeader(evidence);
  return isPart && !isDeclaredNearer && common !== undefined && !covers(common, expression);
}

/** The main file's tag may add the licence of code that was taken into it. */
function withMainFileTag({ mainHeaders }: LicenceEvidence, expression: string): string | undefined {
  const wider = distinct(mainHeaders).filter((header) => header.includes(' AND ') && !covers(expression, header));
  return wider.length === 0 ? expression : wider.find((header) => covers(header, expression));
}

/** Code that is sold is often offered under the GPL too. No SPDX id names the other side of that choice. */
function isAlsoSold({ readme }: LicenceEvidence, expression: string): boolean {
  return /GPL/.test(expression) && !expression.includes('LicenseRef-') && readme.some(offersCommercialLicence);
}

export function decideLicence(evidence: LicenceEvidence): string | undefined {
  const found = fromAll(evidence);
  if (found === undefined || headersDiffer(evidence, found) || isAlsoSold(evidence, found)) return undefined;
  const expression = withMainFileTag(evidence, found);
  if (expression === undefined) return undefined;
  return withGnuEndings(expression, (id) => gnuEnding(id, evidence));
}
