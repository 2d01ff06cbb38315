import { posix } from 'node:path';
import type { LicensedPart } from '../../content/nearest-licences.js';
import { folderLicensedBy, foldersUpFrom, followLinks, licensedParts } from '../../content/nearest-licences.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { readableText } from '../../state/decode-text.js';
import type { Filter } from '../../state/manifest/manifest.js';
import { statesTerms } from '../../support/legal-files.js';
import type { RawPath } from '../../support/paths.js';
import { joinPath, pathFrom } from '../../support/paths.js';
import type { LicenceEvidence } from './decide-licence.js';
import { decideLicence } from './decide-licence.js';
import { joinExpressions } from './expressions.js';
import { readHeader, sampleSources } from './read-headers.js';
import { declaredIn, METADATA_FILES } from './read-metadata.js';
import { readTerms } from './read-terms.js';
import { wordsOf } from './words.js';

const README = /^readme(\.(md|markdown|rst|txt|adoc|org))?$/i;

/** Some code, with the files around it. Paths start at the top of its upstream. */
export interface Surroundings {
  files: FileEntry[];
  taken: RawPath[];
  filter: Filter;
  /** The names that its main file may bear. */
  names: string[];
  read(file: FileEntry): Promise<Buffer>;
}

export interface LicenceText {
  path: RawPath;
  /** The folder that it applies to. A source file's header has none. */
  folder?: RawPath;
  text: string;
}

export interface FoundLicence {
  /** `undefined` where it is not known for certain. */
  expression: string | undefined;
  texts: LicenceText[];
  /** Whether those give terms for all of the code. A NOTICE file or a copyright line does not. */
  hasTerms: boolean;
}

/** Whether a file may tell the licence of the code in its folder, and below. */
export function mayTellLicence(path: RawPath): boolean {
  const name = posix.basename(path);
  return folderLicensedBy(path) !== undefined || README.test(name) || METADATA_FILES.includes(name);
}

/** Nothing for a file that is not there, or a link that leads nowhere. */
async function textAt({ files, read }: Surroundings, path: RawPath): Promise<string | undefined> {
  const named = files.find((file) => file.path === path);
  const file = named && (await followLinks(named, files, read));
  return file && readableText(await read(file));
}

async function textsAt(around: Surroundings, paths: RawPath[]): Promise<LicenceText[]> {
  const texts = await Promise.all(paths.map(async (path) => ({ path, text: await textAt(around, path) })));
  return texts.flatMap(({ path, text }) => (text?.trim() ? { path, text } : []));
}

async function declaredAt(around: Surroundings, folder: RawPath): Promise<string[]> {
  const declared = METADATA_FILES.map(async (name) => {
    const text = await textAt(around, joinPath(folder, name));
    if (text === undefined) return [];
    const above = foldersUpFrom(folder).map((each) => joinPath(each, name));
    const outer = (await textsAt(around, above.slice(1))).map((file) => file.text);
    return (await declaredIn(name, text, outer)) ?? [];
  });
  return [...new Set((await Promise.all(declared)).flat())];
}

/** Metadata from above the nearest licence file describes other code. */
async function nearestDeclared(
  around: Surroundings,
  folders: RawPath[],
): Promise<Pick<LicenceEvidence, 'declared' | 'isDeclaredNearer'>> {
  for (const folder of folders) {
    const declared = await declaredAt(around, folder);
    if (declared.length > 0) return { declared, isDeclaredNearer: folder !== folders.at(-1) };
  }
  return { declared: [], isDeclaredNearer: false };
}

/** The paragraphs that speak of licences, and each that follows such a heading. */
function passagesOn(readme: string): string[] {
  const prose = readme.replace(/^```[\s\S]*?^```/gm, '').replace(/\bhttps?:\/\/[^\s)>"]+/g, '');
  const paragraphs = prose.split(/\n\s*\n/).map((paragraph) => wordsOf(paragraph).join(' '));
  const isHeading = (paragraph = '') => /^(\w+ ){0,2}licens(es?|ing)( \w+){0,2}$/.test(paragraph);
  return paragraphs.filter((each, index) => each.includes('licens') || isHeading(paragraphs[index - 1]));
}

async function licenceOfPart(around: Surroundings, part: LicensedPart): Promise<FoundLicence> {
  const { folder, folders, legalFiles, taken } = part;
  const paths = around.files.map(({ path }) => path);
  const readmes = paths.filter((path) => folders.includes(posix.dirname(path)) && README.test(posix.basename(path)));
  const legal = await textsAt(
    around,
    legalFiles.map(({ path }) => path),
  );
  const withTerms = legal.filter(({ path }) => statesTerms(path));
  const { sample, main } = sampleSources(taken, around.names);
  const headers = (await textsAt(around, sample)).map(({ path, text }) => ({ path, ...readHeader(text) }));
  const expression = decideLicence({
    ...(await nearestDeclared(around, folders)),
    files: withTerms.map(({ path, text }) => ({ ...readTerms(text), name: pathFrom(folder, path) })),
    isPart: folders.length > 1,
    readme: (await textsAt(around, readmes)).flatMap(({ text }) => passagesOn(text)),
    headers: headers.map((header) => header.expression),
    mainHeaders: headers.filter(({ path }) => main.includes(path)).map((header) => header.expression),
  });
  const texts = legal.map((each) => ({ ...each, folder }));
  if (withTerms.length > 0) return { expression, texts, hasTerms: true };
  const header = headers.find(({ hasTerms }) => hasTerms) ?? headers.find(({ text }) => text !== '');
  const fromSource = header ? [{ path: header.path, text: header.text }] : [];
  return { expression, texts: [...texts, ...fromSource], hasTerms: header?.hasTerms ?? false };
}

/** What the files nearest to some code say about its licence. */
export async function findLicence(around: Surroundings): Promise<FoundLicence> {
  const parts = licensedParts(around.files, around.taken, around.filter);
  const found = await Promise.all(parts.map((part) => licenceOfPart(around, part)));
  const expressions = found.flatMap(({ expression }) => expression ?? []);
  return {
    expression: expressions.length === found.length ? joinExpressions(expressions, 'AND') : undefined,
    texts: found.flatMap(({ texts }) => texts),
    hasTerms: found.every(({ hasTerms }) => hasTerms),
  };
}
