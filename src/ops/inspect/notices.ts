import type { FileEntry } from '../../git/plumbing/trees.js';
import { editTree } from '../../git/plumbing/trees.js';
import type { Installed } from '../../plan/decide/plan-changes.js';
import { observePackages } from '../../plan/observe/locate-packages.js';
import { isOwnLicence, legalFilesOf, mainFilesOf } from '../../review/licences/find-licences.js';
import { insistOnWhole } from '../../sources/pristine-store.js';
import { addressOfPin } from '../../sources/url/download-pin.js';
import { decodeText } from '../../state/decode-text.js';
import { filterOf } from '../../state/filter.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import { remember } from '../../support/collections.js';
import { fromRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { compareText, printable, printableLine } from '../../support/text.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';
import { licencesOf, namesOfPackage } from './licences-of.js';
import { releaseBehind, upstreamFiles } from './upstream-files.js';

export interface Notice {
  name: string;
  version: string;
  source: string;
  /** An SPDX expression. Null where the licence is not known for certain. */
  license: string | null;
  texts: { file: string; text: string }[];
}

/** The licence files of the locked upstream version, for a package that has left them out. */
async function legalFilesUpstream(session: Session, name: string, entry: LockEntry): Promise<FileEntry[]> {
  const isFiltered = Object.values(filterOf(entry)).some(Boolean);
  const own = isFiltered ? await upstreamFiles(session, name, entry, isOwnLicence) : [];
  const release = own.length > 0 ? undefined : await releaseBehind(session, entry);
  // Under another name, since the manifest's addresses are those of the download.
  return release
    ? upstreamFiles(session, `${name} at ${release.remote}`, { ...release, include: ['/LICENSE*'] }, isOwnLicence)
    : own;
}

/** With no licence file anywhere, the comment that opens the main file is all that there is. */
async function headerOf(
  { scratchRepo }: Session,
  name: string,
  entry: LockEntry,
  tree: string,
): Promise<Notice['texts']> {
  const [main] = await mainFilesOf(scratchRepo, tree, namesOfPackage(name, entry));
  const source = main ? decodeText(await scratchRepo.read(main.id)).text.replaceAll('\r\n', '\n') : '';
  const text = /^\s*(\/\*[\s\S]*?\*\/|((\/\/|;|#(?=[\s#!])|--|").*\n\s*)+)/
    .exec(source)?.[0]
    .replace(/^;;; (Commentary|Code):[\s\S]*/m, '');
  return main && text && /copyright|licen[cs]|public domain/i.test(text) ? [{ file: fromRaw(main.path), text }] : [];
}

async function noticeOf(session: Session, name: string, { entry, tree: committed }: Installed): Promise<Notice> {
  const { scratchRepo } = session;
  if (!committed) insistOnWhole(await session.pristine.find(name, entry, { reach: 'upstream' }));
  const vendored = committed ?? entry.tree;
  const own = await legalFilesOf(scratchRepo, vendored);
  const borrowed = own.length > 0 ? [] : await legalFilesUpstream(session, name, entry);
  const tree = await editTree(
    scratchRepo,
    vendored,
    borrowed.map((file) => [file.path, file]),
  );
  const { expressions, unknown } = await licencesOf(session, name, entry, tree);
  const texts = await Promise.all(
    [...own, ...borrowed].map(async ({ path, id }) => ({
      file: fromRaw(path),
      text: decodeText(await scratchRepo.read(id)).text,
    })),
  );
  const parts = expressions.map((each) => (each.includes(' ') && expressions.length > 1 ? `(${each})` : each));
  return {
    name,
    version: entry.version ?? entry.commit ?? versionLabel(entry),
    source: addressOfPin(entry),
    license: parts.length > 0 && unknown.length === 0 ? parts.join(' AND ') : null,
    texts: texts.length > 0 ? texts : await headerOf(session, name, entry, vendored),
  };
}

/** Notices by the package's name, entry and files, for a caller that collects them for several commits. */
export type KnownNotices = Map<string, Promise<Notice>>;

export async function collectNotices(session: Session, known: KnownNotices = new Map()): Promise<Notice[]> {
  const { installed } = await observePackages(session);
  const packages = [...installed].map(([name, found]) => ({ name, found })).sort((a, b) => compareText(a.name, b.name));
  return forEachPackage(session.runtime, 'Reading licences', packages, ({ name, found }) =>
    remember(known, JSON.stringify([name, found.entry, found.tree]), () => noticeOf(session, name, found)),
  );
}

/** The same state gives the same text on any machine. */
export function noticesAsText(notices: Notice[]): string {
  const rule = '='.repeat(79);
  const sections = notices.map(({ name, version, source, license, texts }) => {
    const facts = [`${name} ${version}`, `Source: ${source}`, ...(license ? [`Licence: ${license}`] : [])].map(
      printableLine,
    );
    const bodies = texts.map(
      ({ file, text }) =>
        `--- ${printableLine(file)} ---\n\n${printable(text.replace(/\r\n?/g, '\n').replaceAll('\f', '')).replace(/^\n+|\s+$/g, '')}`,
    );
    return [[rule, ...facts, rule].join('\n'), ...(bodies.length > 0 ? bodies : ['No licence text was found.'])].join(
      '\n\n',
    );
  });
  return `${['Third-party notices', ...sections].join('\n\n')}\n`;
}

export function notices(options: ReadOnlyOptions): Promise<Notice[]> {
  return withReadOnlySession(options, collectNotices);
}
