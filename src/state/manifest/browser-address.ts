import { layoutAt, publicForgeAt, usualHost } from '../forges.js';

/** What a forge's page shows. */
export interface BrowserAddress {
  /** As the manifest spells it. */
  remote: string;
  /** A tag, a branch or a commit, perhaps followed by a path. Only the remote can tell where the path starts. */
  view?: string;
}

const PAGE_ADDRESS = /^(?:https?:\/\/)?(?:www\.)?([\w.-]+)\/([^?#]+)([?#].*)?$/i;
const VIEW = /^(?:tree|blob|blame|commits?|releases\/tag|tags|releases(?!\/latest)|src\/(?:branch|tag|commit))\/(.+)$/;
/** These paths lead to files to download, not to pages. */
const DOWNLOAD =
  /^(raw|archive|tarball|zipball|media|jobs|package_files|releases\/(latest\/)?download|releases\/.+\/downloads)\//;

const PULL_REQUEST = /^(pulls?|merge_requests)\/(\d+)(?:\/commits\/([\da-f]{7,40}))?(?:\/|$)/;

/** The page of a pull request shows its tip, or one of its commits. */
function viewOfPullRequest(page: string): string | undefined {
  const [, kind, number, commit] = PULL_REQUEST.exec(page) ?? [];
  return kind && (commit ?? `${kind === 'merge_requests' ? 'merge-requests' : 'pull'}/${number}/head`);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

interface ForgePage {
  host: string;
  repository: string;
  /** The path below the repository. Empty for its front page. */
  below: string;
  hasQueryOrFragment: boolean;
}

/** GitLab serves its API and files under these, with no dash to end the repository's path. */
const NO_REPOSITORY = /\/(api|uploads|raw)\//;

/** `undefined` unless the address is a repository's page on a forge whose addresses can be read. */
function splitPage(text: string): ForgePage | undefined {
  const [, server, path, queryOrFragment] = PAGE_ADDRESS.exec(text) ?? [];
  if (server === undefined || path === undefined) return undefined;
  const host = usualHost(server.toLowerCase());
  const layout = layoutAt(host);
  const parts = path.split('/').filter(Boolean);
  if (!layout?.hasReadablePages || parts.length < 2) return undefined;
  const nestsGroups = layout.repositoryPath === 'nested-groups';
  const beforeDash = parts.includes('-') ? parts.indexOf('-') : parts.length;
  const length = nestsGroups ? beforeDash : 2;
  const repository = parts
    .slice(0, length)
    .join('/')
    .replace(/\.git$/, '');
  const below = parts.slice(length).join('/').replace(/^-\//, '');
  if (DOWNLOAD.test(below) || (nestsGroups && NO_REPOSITORY.test(`/${repository}/`))) return undefined;
  return { host, repository, below, hasQueryOrFragment: queryOrFragment !== undefined };
}

/** Whether an address is the front page of a repository whose path is `owner/name`. */
export function isFrontPage(text: string): boolean {
  const page = splitPage(text);
  return page?.below === '' && page.repository.split('/').length === 2;
}

/** Reads an address as it is copied from a browser, or typed without its scheme. `undefined` if it is neither, or plain already. */
export function readBrowserAddress(text: string): BrowserAddress | undefined {
  const address = text.replace(/^git\+/, '');
  const page = splitPage(address);
  if (!page) return /^git\+https?:/.test(text) ? { remote: address } : undefined;
  const { host, repository, below, hasQueryOrFragment } = page;
  const isPlain = below === '' && !hasQueryOrFragment && /^https?:\/\/(?!www\.)/.test(text);
  if (isPlain) return undefined;
  const forge = publicForgeAt(host);
  const remote = forge?.hasShorthand ? `${forge.name}:${repository}` : `https://${host}/${repository}`;
  const shown = VIEW.exec(below.replace(/^commits\/(?=(branch|tag)\/)/, 'src/'))?.[1] ?? viewOfPullRequest(below);
  return { remote, view: shown && decoded(shown) };
}

/** The keys for what a page shows. Only the remote could tell whether a slash belongs to the revision, so none does here. */
function keysForView(view: string, showsFile: boolean): string[] {
  if (/^(pull|merge-requests)\/\d+\/head$/.test(view)) return [`ref: ${view}`];
  const [revision = view, ...folders] = view.split('/');
  const path = folders.join('/');
  // `ref` takes a branch, a tag or a commit.
  const keys = [`${/^v?\d+(\.\d+)+$/.test(revision) ? 'version' : 'ref'}: ${revision}`];
  return path ? [...keys, showsFile ? `files: [${path}]` : `subdir: ${path}`] : keys;
}

/** What to write instead, if a remote in the manifest is the address of a forge's page. */
export function pageProblem(remote: string, isRepository: boolean): string | undefined {
  const page = /^https?:/i.test(remote) ? splitPage(remote) : undefined;
  const address = readBrowserAddress(remote);
  if (!page || !address) return undefined;
  const isRawFile = /[?&]raw=|\.(patch|diff|atom)$/.test(remote);
  const isPage = isRepository ? page.below !== '' || page.hasQueryOrFragment : address.view !== undefined && !isRawFile;
  if (!isPage) return undefined;
  const keys = address.view ? keysForView(address.view, /^(blob|blame)\//.test(page.below)) : [];
  const lines = [`remote: ${address.remote}`, ...keys].map((line) => `"${line}"`);
  return `is the address of a web page; write ${lines.join(', ')} instead`;
}
