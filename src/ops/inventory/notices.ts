import { pathMapOf } from '../../content/path-map.js';
import type { Installed } from '../../plan/decide/plan-changes.js';
import { addressOfPin } from '../../sources/url/download-pin.js';
import { versionLabel } from '../../state/lock/lock.js';
import { remember } from '../../support/collections.js';
import { fromRaw, joinPath, toRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { printable, printableLine } from '../../support/text.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';
import type { PackageContents, SubmoduleComponent } from './components.js';
import { contentsOf, installedPackages, nameOfSubmodule } from './components.js';
import { licenceOfPackage, licenceOfSubmodule, warnIfPartlyRead } from './licences-of.js';

export interface Notice {
  name: string;
  version: string;
  source: string;
  /** For an inlined submodule: the package that holds it. */
  partOf?: string;
  /** An SPDX expression. Null where the licence is not known for certain. */
  license: string | null;
  texts: { file: string; text: string }[];
}

async function noticeOfPackage(session: Session, contents: PackageContents): Promise<Notice> {
  const { name, entry } = contents;
  const licence = await licenceOfPackage(session, contents);
  const { license, texts, hasTerms, problem } = licence;
  // Upstream may have a text that could not be read. Notices without it would look complete, so this fails.
  if (problem && !hasTerms) throw problem;
  warnIfPartlyRead(session, name, licence);
  if (!hasTerms) {
    const orSet = license === null ? 'Set "license" to its SPDX expression in the manifest, and commit' : 'Commit';
    const advice = entry.shared ? `${orSet} its text beside its files` : `${orSet} its text as ${entry.path}/LICENSE`;
    session.runtime.reporter.notice(`${name}: no licence text was found. ${advice}.`, 'warning');
  }
  const version = entry.version ?? entry.commit ?? versionLabel(entry);
  return { name, version, source: addressOfPin(entry), license, texts };
}

async function noticeOfSubmodule(
  session: Session,
  contents: PackageContents,
  submodule: SubmoduleComponent,
): Promise<Notice> {
  const { entry } = contents;
  const name = nameOfSubmodule(contents.name, submodule);
  const { license, texts, hasTerms, problem } = await licenceOfSubmodule(session, contents, submodule);
  if (problem && !hasTerms) throw problem;
  if (!hasTerms) {
    const place = pathMapOf(entry).toVendored(toRaw(`${submodule.path}/LICENSE`)) ?? 'LICENSE';
    const advice = `Commit its text as ${joinPath(entry.path, fromRaw(place))}`;
    session.runtime.reporter.notice(`${name}: no licence text was found. ${advice}.`, 'warning');
  }
  return { name, version: submodule.commit ?? 'unknown', source: submodule.url, partOf: contents.name, license, texts };
}

async function noticesOf(session: Session, name: string, installed: Installed): Promise<Notice[]> {
  const contents = await contentsOf(session, name, installed);
  const notices = [await noticeOfPackage(session, contents)];
  for (const submodule of contents.submodules) notices.push(await noticeOfSubmodule(session, contents, submodule));
  return notices;
}

/**
 * A cache of notices, keyed by a package's name, entry and files, for a caller that collects them for several commits.
 */
export type KnownNotices = Map<string, Promise<Notice[]>>;

export async function collectNotices(session: Session, known: KnownNotices = new Map()): Promise<Notice[]> {
  const packages = await installedPackages(session);
  const notices = await forEachPackage(session.runtime, 'Reading licences', packages, ({ name, installed }) =>
    remember(known, JSON.stringify([name, installed.entry, installed.tree]), () => noticesOf(session, name, installed)),
  );
  return notices.flat();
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
        `--- ${printableLine(file)} ---\n\n${printable(text.replaceAll('\f', '')).replace(/^\n+|\s+$/g, '')}`,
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
