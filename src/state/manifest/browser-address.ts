/** What a forge's page shows. */
export interface BrowserAddress {
  /** As the manifest spells it. */
  remote: string;
  /** A tag, a branch or a commit, perhaps followed by a path. Only the remote can tell where the one ends. */
  view?: string;
}

const SHORTHANDS = new Map([
  ['github.com', 'github'],
  ['gitlab.com', 'gitlab'],
  ['codeberg.org', 'codeberg'],
]);
const FORGE = /^(?:https?:\/\/)?(?:www\.)?(github\.com|codeberg\.org|gitlab\.[\w.-]+)\/([^?#]+)([?#].*)?$/i;
const VIEW = /^(?:tree|blob|blame|commits?|releases\/tag|tags|releases(?!\/latest)|src\/(?:branch|tag|commit))\/(.+)$/;
/** These are files to download, and no pages. */
const DOWNLOAD =
  /^(raw|archive|tarball|zipball|media|jobs|package_files|releases\/(latest\/)?download|releases\/.+\/downloads)\//;

const REQUEST = /^(pulls?|merge_requests)\/(\d+)(?:\/commits\/([\da-f]{7,40}))?(?:\/|$)/;

/** The page of a pull request shows its tip, or one of its commits. */
function viewOfRequest(page: string): string | undefined {
  const [, kind, number, commit] = REQUEST.exec(page) ?? [];
  return kind && (commit ?? `${kind === 'merge_requests' ? 'merge-requests' : 'pull'}/${number}/head`);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Reads an address as it is copied from a browser, or typed without its scheme. `undefined` if it is neither, or plain already. */
export function readBrowserAddress(text: string): BrowserAddress | undefined {
  const [, server = '', path, extra] = FORGE.exec(text.replace(/^git\+/, '')) ?? [];
  if (path === undefined) return /^git\+https?:/.test(text) ? { remote: text.slice('git+'.length) } : undefined;
  const host = server.toLowerCase();
  const parts = path.split('/').filter(Boolean);
  // Only GitLab nests groups. It marks the end of the repository's name with a dash.
  const length = host.startsWith('gitlab') ? (parts.includes('-') ? parts.indexOf('-') : parts.length) : 2;
  const repository = parts
    .slice(0, length)
    .join('/')
    .replace(/\.git$/, '');
  const page = parts.slice(length).join('/').replace(/^-\//, '');
  const isPlain = page === '' && !extra && /^https?:\/\/(?!www\.)/.test(text);
  if (
    isPlain ||
    parts.length < 2 ||
    DOWNLOAD.test(page) ||
    (/\/(api|uploads|raw)\//.test(`/${repository}/`) && host.startsWith('gitlab'))
  )
    return undefined;
  const remote = SHORTHANDS.has(host) ? `${SHORTHANDS.get(host)}:${repository}` : `https://${host}/${repository}`;
  const shown = VIEW.exec(page.replace(/^commits\/(?=(branch|tag)\/)/, 'src/'))?.[1] ?? viewOfRequest(page);
  return { remote, view: shown && decoded(shown) };
}
