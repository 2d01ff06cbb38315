const FORGES = /^(github\.com|gitlab\.com|codeberg\.org|bitbucket\.org|framagit\.org|(git\.)?sr\.ht)$/;

/**
 * The git address that an archive's word for a package points at, if it may be one. The text comes
 * from strangers, so only a network URL passes: never a local path, a helper or an option.
 */
export function toGitUrl(text: string): string | undefined {
  const written = text
    .trim()
    .replace(/^<|>$/g, '')
    .replace(/^git@([\w.-]+):(?!\/)/, 'ssh://git@$1/')
    .replace(/^(?=(www\.)?(github|gitlab)\.com\/)/, 'https://');
  const url = /^(https?|git|ssh):\/\/[\w[][^\s\\]*$/i.test(written) ? URL.parse(written) : null;
  if (!url || url.hostname.startsWith('-')) return undefined;
  const host = url.hostname.toLowerCase().replace(/^www\./, '');
  const segments = url.pathname.split('/').filter(Boolean);
  const [, owner, site] = /^([\w-]+)\.(github|gitlab)\.(?:io|com)$/.exec(host) ?? [];
  if (owner && !/^(gist|raw)$/.test(owner)) return segments[0] && `https://${site}.com/${owner}/${segments[0]}`;

  const forge = /^raw\.github(usercontent)?\.com$/.test(host) ? 'github.com' : host;
  const page = segments.findIndex((segment, index) => index >= 2 && /^(-|tree|blob|src|raw|wiki)$/.test(segment));
  if (FORGES.test(forge)) {
    // Only GitLab nests groups.
    const path = segments.slice(0, forge !== 'gitlab.com' ? 2 : page < 0 ? undefined : page);
    return path.length < 2
      ? undefined
      : `https://${forge.replace(/^sr\.ht$/, 'git.sr.ht')}/${path.join('/').replace(/\.git$/, '')}`;
  }
  if (
    segments.length === 0 ||
    /\.(html?|php|cgi|txt|org|tar|gz|zip)$/i.test(url.pathname) ||
    /emacswiki\.org$/.test(host)
  )
    return undefined;
  const login = url.protocol === 'ssh:' && url.username ? `${url.username}@` : '';
  return `${url.protocol}//${login}${url.host}/${segments.slice(0, page < 0 ? undefined : page).join('/')}`;
}

const FETCHERS: Record<string, string> = {
  github: 'https://github.com/',
  gitlab: 'https://gitlab.com/',
  codeberg: 'https://codeberg.org/',
  sourcehut: 'https://git.sr.ht/~',
};

/** The git address in one of MELPA's recipes. */
export function recipeUrl(recipe: unknown): string | undefined {
  const { fetcher, repo, url } = (recipe ?? {}) as Record<string, unknown>;
  if (fetcher === 'git') return typeof url === 'string' ? toGitUrl(url) : undefined;
  const base = typeof fetcher === 'string' && Object.hasOwn(FETCHERS, fetcher) ? FETCHERS[fetcher] : undefined;
  return base && typeof repo === 'string' ? toGitUrl(base + repo.replace(/^~/, '')) : undefined;
}

/** The web address of a git remote, without credentials. Over ssh, only a known forge has one for certain. */
export function homePageOf(remote: string): string | undefined {
  const url = toGitUrl(remote);
  return url && /^https?:/.test(url) ? url.replace(/\.git$/, '') : undefined;
}
