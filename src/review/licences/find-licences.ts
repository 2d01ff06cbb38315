import { posix } from 'node:path';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { isRegular, listFiles, MODE } from '../../git/plumbing/trees.js';
import { isLegalPath, isLicenceText } from '../../support/legal-files.js';
import { fromRaw } from '../../support/paths.js';
import { isSpdxExpression } from '../../support/spdx.js';
import { subjectOf } from '../../versions/parse-tag.js';
import { matchName, matchText } from './match-text.js';
import { readNotice, readTag } from './read-notice.js';

export interface Licences {
  /** SPDX expressions, each of which covers some of the package. A choice between licences is one expression. */
  expressions: string[];
  /** Licence files whose terms are not known for certain. */
  unknown: string[];
}

const CHOICE =
  /\b(dual[- ]licen[cs]|choose (whichever|either|between|one)|at your (option|choice)|your choice of|under (the terms of )?either|either of)/i;
const BOTH_APPLY = /\b(both (\w+ )?(licen[cs]es )?apply|comply with both|subject to both|under both)\b/i;
/** A licence stands at the top of a source file, or at its end. */
const EDGE = 8000;
const MOST_SOURCES = 5;
const SOURCE_FILE = /\.(c|cc|cpp|h|hpp|el|go|java|js|mjs|ts|py|rb|rs|sh|lua|vim|php|pl|zig)$/i;

/** A licence file of the package itself, and not of code that it bundles. */
export function isOwnLicence(path: string): boolean {
  return isLegalPath(path) && (!path.includes('/') || isLicenceText(path));
}

/** A link, as the file that it leads to within the package. */
async function followed(scratchRepo: ScratchRepo, file: FileEntry, files: FileEntry[]): Promise<FileEntry[]> {
  if (file.mode !== MODE.link) return isRegular(file) ? [file] : [];
  const place = posix.join(posix.dirname(file.path), (await scratchRepo.read(file.id)).toString('latin1'));
  // A target that is a licence file itself is listed under its own name.
  const target = isLegalPath(place) ? undefined : files.find(({ path }) => path === place);
  return target ? [{ ...target, path: file.path }] : [];
}

/** A package's licence and notice files. */
export async function legalFilesOf(scratchRepo: ScratchRepo, tree: string): Promise<FileEntry[]> {
  const all = await listFiles(scratchRepo, tree);
  const files = all.filter(isRegular);
  const named = all.filter(({ path }) => isOwnLicence(path));
  const atTop = (await Promise.all(named.map((file) => followed(scratchRepo, file, files)))).flat();
  // A mapping may have given one another name or place.
  return atTop.length > 0
    ? atTop
    : files.filter(({ path }) => /^([^/]+\/)?([^/]+\.)?(LICEN[CS]E|COPYING)(\.(txt|md))?$/.test(path));
}

/** Those nearest to the top come first. */
async function sourcesOf(scratchRepo: ScratchRepo, tree: string): Promise<FileEntry[]> {
  const sources = (await listFiles(scratchRepo, tree)).filter(
    (file) => isRegular(file) && SOURCE_FILE.test(file.path) && !/(^|\/)\./.test(file.path),
  );
  return sources.sort((a, b) => a.path.split('/').length - b.path.split('/').length);
}

/** The files whose headers speak for the package: those that bear its name, or all if it has only a few. */
export async function mainFilesOf(scratchRepo: ScratchRepo, tree: string, names: string[]): Promise<FileEntry[]> {
  const sources = await sourcesOf(scratchRepo, tree);
  const stems = names.map(subjectOf);
  const named = sources.filter(({ path }) => stems.includes(subjectOf(posix.parse(path).name)));
  return (named.length > 0 || sources.length > MOST_SOURCES ? named : sources).slice(0, MOST_SOURCES);
}

function offered(ids: string[], words: string): string[] {
  return ids.length > 1 && CHOICE.test(words) ? [ids.join(' OR ')] : ids;
}

async function ofLicenceFile(path: string, text: string): Promise<string[]> {
  // In a LICENSES folder, each file is named after its licence.
  const stem = path.includes('/') ? posix.basename(path).replace(/\.(txt|md)$/, '') : '';
  const stated = readTag(text) ?? (isSpdxExpression(stem) ? stem : undefined);
  if (stated) return [stated];
  const { ids, rest, isAltered } = await matchText(text);
  if (ids.length > 0) return isAltered ? [] : offered(ids, rest);
  return [(text.length < EDGE / 4 ? readNotice(text) : undefined) ?? (await matchName(text))].filter(
    (id) => id !== undefined,
  );
}

async function ofSource(text: string): Promise<string[]> {
  const stated = readTag(text.slice(0, EDGE)) ?? readNotice(text.slice(0, EDGE));
  if (stated) return [stated];
  const edges = text.length > 2 * EDGE ? `${text.slice(0, EDGE)}\n${text.slice(-EDGE)}` : text;
  // Only the comment that holds the licence is judged, since the code may say anything.
  for (const comment of edges.match(/\/\*[\s\S]*?\*\/|(^[ \t]*(\/\/|;|#(?=[\s#])|--|").*\n(\s*\n)?)+/gm) ?? []) {
    const { ids, rest, isAltered } =
      comment.length > 200 ? await matchText(comment) : { ids: [], rest: '', isAltered: false };
    if (ids.length > 0) return isAltered ? [] : offered(ids, rest);
  }
  return [];
}

function familyOf(id: string): string {
  return id.replace(/-(only|or-later)$|\+$/, '');
}

/** The licence files' findings, as the headers or the README refine them. The GPL's text does not say whether later versions may be used. */
function refined(found: string[], stated: string[], isChoice: boolean): string[] {
  const familiesIn = (expression: string) => expression.split(/[\s()]+/).map(familyOf);
  const covering = stated.find((expression) => found.every((id) => familiesIn(expression).includes(familyOf(id))));
  if (covering) return [covering];
  // The LGPL 3 is an addition to the GPL 3, and comes with it.
  const own = found.filter(
    (id) => familyOf(id) !== 'GPL-3.0' || !found.some((other) => familyOf(other) === 'LGPL-3.0'),
  );
  const ids = own.map((id) => stated.find((each) => familyOf(each) === familyOf(id)) ?? id);
  return isChoice && ids.length > 1 ? [ids.join(' OR ')] : ids;
}

/** Where no file bears the package's name: the notice that most of the sources nearest to its top have. */
async function commonNotice(scratchRepo: ScratchRepo, tree: string): Promise<string[]> {
  const sources = (await sourcesOf(scratchRepo, tree)).slice(0, MOST_SOURCES);
  const texts = await Promise.all(
    sources.map(async ({ id }) => (await scratchRepo.read(id)).toString('utf8', 0, EDGE)),
  );
  const notices = texts.flatMap((text) => readTag(text) ?? readNotice(text) ?? []);
  const isCommon = (notice: string) => notices.filter((other) => other === notice).length * 2 > sources.length;
  return notices.filter(isCommon).slice(0, 1);
}

/** What a package's files say about its licence. Where they are not clear, nothing. */
export async function findLicences(scratchRepo: ScratchRepo, tree: string, names: string[]): Promise<Licences> {
  const read = async ({ id }: FileEntry) => (await scratchRepo.read(id)).toString().replaceAll('\r\n', '\n');
  const legal = (await legalFilesOf(scratchRepo, tree)).filter(
    ({ path }) => !/notice|patents|third.?party/i.test(path),
  );
  const results = await Promise.all(legal.map(async (file) => ofLicenceFile(file.path, await read(file))));
  const unknown = legal.filter((_, index) => results[index]?.length === 0).map(({ path }) => fromRaw(path));
  const found = [...new Set(results.flat())];
  const headers = await Promise.all(
    (await mainFilesOf(scratchRepo, tree, names)).map(async (file) => ofSource(await read(file))),
  );
  const stated = [...new Set(headers.flat())];
  if (found.length === 0) return { expressions: unknown.length > 0 ? [] : stated, unknown };

  const top = (await listFiles(scratchRepo, tree)).filter(
    (file) => isRegular(file) && /^readme[^/]*$/i.test(file.path),
  );
  const aboutLicences = (await Promise.all(top.map(read)))
    .flatMap((text) => text.split('\n\n'))
    .filter((part) => /licen[cs]/i.test(part));
  const withoutGnuChoice = aboutLicences.join('\n').replace(/\(at\s+your\s+option\)\s+any\s+later/gi, '');
  // By a custom of Rust's, LICENSE-MIT beside LICENSE-APACHE is a choice.
  const isNamedChoice =
    !BOTH_APPLY.test(withoutGnuChoice) &&
    legal.length > 1 &&
    legal.every(({ path }) => /^licen[cs]e[-_.](mit|apache)/i.test(path));
  const isChoice =
    unknown.length === 0 && found.length === legal.length && (isNamedChoice || CHOICE.test(withoutGnuChoice));
  const needsHeader = stated.length === 0 && found.some((id) => id.includes('GPL'));
  const notices = needsHeader ? await commonNotice(scratchRepo, tree) : stated;
  return { expressions: refined(found, notices, isChoice), unknown };
}
