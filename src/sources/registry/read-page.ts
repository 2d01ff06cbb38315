import type { Access } from '../../download/authorization.js';
import type { WebDocument } from '../../download/downloads.js';
import { codeOf, EspalierError } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import { warnIfRisky } from '../risky-remote.js';
import type { SourceContext } from '../source.js';

export interface PageRequest {
  url: string;
  accept: string;
  access: Access;
  asker: string;
}

/** A package's page as it is now. `undefined` if the server has none. */
export function readPage(
  context: SourceContext,
  { url, asker, ...request }: PageRequest,
): Promise<WebDocument | undefined> {
  return context.downloads
    .document(url, { ...request, maxAgeMs: 0, onVisit: warnIfRisky(context, asker) })
    .catch((error) => (codeOf(error) === 'download-not-found' ? undefined : Promise.reject(error)));
}

export function unknownName(name: string, servers: string[], { loginHint }: Access): EspalierError {
  return new EspalierError('unknown-package', `there is no package "${name}" on ${servers.map(redact).join(' or ')}`, [
    `Check the name. A private package may look absent without a login. ${loginHint}`,
  ]);
}

export function notAnIndex(url: string, expected: string, hint: string): EspalierError {
  return new EspalierError('not-an-index', `${redact(url)} is not ${expected}`, [
    `${hint} A sign-in page in its place means that a login is needed.`,
  ]);
}

/** A login may be what spoils the address, so it is left out even where `redact` cannot find its end. */
export function badServer(setting: string, written: string, hint: string): EspalierError {
  const shown = redact(written.replace(/^(\w+:\/\/)?.*@/, '$1'));
  const ofLogin = written.includes('@') ? ['In a login, write # as %23, / as %2F and ? as %3F.'] : [];
  return new EspalierError('usage', `${setting} is set to "${shown}", which cannot be read as an http(s) address`, [
    hint,
    ...ofLogin,
  ]);
}

/** The address of a file that a page names. A page from the web may not name a file on this machine. */
export function fileAddress(link: string, page: string): URL | undefined {
  const url = URL.parse(link, page) ?? undefined;
  const isAllowed = /^https?:$/.test(url?.protocol ?? '') || (url?.protocol === 'file:' && page.startsWith('file:'));
  return isAllowed ? url : undefined;
}

/** A server's address as a folder, and without the login that may be written in it. */
export function asFolder(server: URL): string {
  return `${server.protocol}//${server.host}${server.pathname.replace(/\/*$/, '/')}`;
}
