import { warnIfRisky } from '../../sources/risky-remote.js';
import type { SourceContext } from '../../sources/source.js';
import type { MethodClues } from '../../state/methods.js';
import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { redact } from '../../support/text.js';
import { compareEmacsVersions, toVersionList } from '../emacs-version.js';

export interface ElpaRelease {
  version: string;
  /** Without `.lz`. */
  file: string;
  compressed: boolean;
  /** In seconds, where the page gives a date. */
  time?: number;
}

export function folderOf(page: string): string {
  return page.slice(0, page.lastIndexOf('/') + 1);
}

/**
 * The releases that a package's page links to, newest first. elpa-admin writes each as a link to a
 * file in the page's folder, followed by its date. The package's own README is spliced into the same
 * page, so a link to anywhere else does not count.
 */
export function parseElpaPage(html: string, page: string): ElpaRelease[] {
  const name = page.slice(folderOf(page).length).replace(/\.html$/, '');
  const releases = new Map<string, ElpaRelease>();
  for (const { 1: href, index } of html.matchAll(/href\s{0,9}=\s{0,9}["']?([^"'\s<>]{1,500})/gi)) {
    const link = present(href, "a link's address");
    const beside =
      URL.parse(link, 'file:///folder/')?.href.startsWith('file:///folder/') ||
      URL.parse(link, page)?.href.startsWith(folderOf(page));
    const last = link.slice(link.lastIndexOf('/') + 1);
    const [, version = '', kind, lzip] = /^(\d[\w.]*?)\.(tar|el)(\.lz)?$/.exec(last.slice(name.length + 1)) ?? [];
    if (!beside || !last.startsWith(`${name}-`) || !toVersionList(version) || releases.has(version)) continue;
    const [, year, month, day] =
      /^[^\n]{0,400}?(\d{4})-([A-Z][a-z]{2})-(\d\d)/.exec(html.slice(index, index + 500)) ?? [];
    releases.set(version, {
      version,
      file: `${name}-${version}.${kind}`,
      compressed: Boolean(lzip),
      time: Date.parse(`${day} ${month} ${year} UTC`) / 1000 || undefined,
    });
  }
  return [...releases.values()].sort((a, b) => compareEmacsVersions(b.version, a.version));
}

export async function listElpaReleases(
  context: SourceContext,
  page: string,
  { asker, maxAgeMs }: { asker: string; maxAgeMs: number },
): Promise<ElpaRelease[]> {
  const { body } = await context.downloads.document(page, { maxAgeMs, onVisit: warnIfRisky(context, asker) });
  const releases = parseElpaPage(body.toString(), redact(page));
  if (releases.length > 0) return releases;
  throw new EspalierError('unknown-version', `${redact(page)} lists no release`, [
    'The remote must be a package page, such as https://elpa.gnu.org/packages/NAME.html',
  ]);
}

/** Whether a remote has the form of a package's page in an archive. */
export function isElpaPage(remote: string, { archives }: MethodClues): boolean {
  if (!/^https?:\/\//i.test(remote) || remote.includes('{version}')) return false;
  const folder = folderOf(remote).slice(0, -1);
  const inArchive = [...archives.values()].some((base) => base.replace(/\/+$/, '') === folder);
  const isPage = URL.parse(remote)?.pathname.endsWith('.html') ?? false;
  return isPage && (inArchive || /\/(packages|nongnu|devel|nongnu-devel)$/.test(folder));
}
