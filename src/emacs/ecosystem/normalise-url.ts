import { parseAddress } from '../../git/remote/remote-url.js';
import { addressOn, FORGES, forgeNamed, publicForgeAt } from '../../state/forges.js';

/** Without its `git@`, an scp-like address cannot be told from other text with a colon. */
const NETWORK_ADDRESS = /^((https?|git|ssh):\/\/[\w[]|git@[\w.-]+:(?!\/))[^\s\\]*$/i;
/** A folder that ends a repository's path, and starts that of one of its pages. */
const PAGE_FOLDER = /^(-|tree|blob|src|raw|wiki)$/;
const DOCUMENT = /\.(html?|php|cgi|txt|org|tar|gz|zip)$/i;

function readNetworkAddress(text: string): URL | undefined {
  const written = text.trim().replace(/^<|>$/g, '');
  const [start] = written.split('/');
  const address = start && publicForgeAt(start) ? `https://${written}` : written;
  const url = NETWORK_ADDRESS.test(address) ? parseAddress(address) : undefined;
  return url?.hostname.startsWith('-') ? undefined : url;
}

/** For a host such as OWNER.github.io, the address under which that owner's repositories are. */
function ownerOfSite(host: string): string | undefined {
  const [, owner, domain] = /^([\w-]+)\.(.+)$/.exec(host) ?? [];
  if (owner === undefined || domain === undefined || owner === 'gist') return undefined;
  const forge = FORGES.find(({ siteDomains }) => siteDomains?.includes(domain));
  return forge && addressOn(forge, owner);
}

/**
 * The git address behind the URL that an archive gives for a package, if there may be one. The text comes
 * from strangers, so only a network URL passes: never a local path, a helper or an option.
 */
export function toGitUrl(text: string): string | undefined {
  const url = readNetworkAddress(text);
  if (!url) return undefined;
  const host = url.hostname.toLowerCase().replace(/^www\./, '');
  const segments = url.pathname.split('/').filter(Boolean);
  const pageStart = segments.findIndex((segment, index) => index >= 2 && PAGE_FOLDER.test(segment));
  const beforePage = pageStart < 0 ? segments : segments.slice(0, pageStart);

  const forge = publicForgeAt(host) ?? FORGES.find(({ fileHosts }) => fileHosts?.includes(host));
  if (forge?.repositoryPath) {
    const path = forge.repositoryPath === 'nested-groups' ? beforePage : segments.slice(0, 2);
    return path.length < 2 ? undefined : `https://${forge.host}/${path.join('/').replace(/\.git$/, '')}`;
  }
  if (segments.length === 0) return undefined;
  const owner = ownerOfSite(host);
  if (owner) return `${owner}/${segments[0]}`;
  if (DOCUMENT.test(url.pathname) || /emacswiki\.org$/.test(host)) return undefined;
  const login = url.protocol === 'ssh:' && url.username ? `${url.username}@` : '';
  return `${url.protocol}//${login}${url.host}/${beforePage.join('/')}`;
}

/** The git address in one of MELPA's recipes. Its fetchers are the forges that have a shorthand. */
export function recipeUrl(recipe: unknown): string | undefined {
  const { fetcher, repo, url } = (recipe ?? {}) as Record<string, unknown>;
  if (fetcher === 'git') return typeof url === 'string' ? toGitUrl(url) : undefined;
  const forge = typeof fetcher === 'string' ? forgeNamed(fetcher) : undefined;
  return forge?.hasShorthand && typeof repo === 'string' ? toGitUrl(addressOn(forge, repo)) : undefined;
}

/** The web address of a git remote, without credentials. Over ssh, only a known forge has one for certain. */
export function homePageOf(remote: string): string | undefined {
  const url = toGitUrl(remote);
  return url && /^https?:/.test(url) ? url.replace(/\.git$/, '') : undefined;
}
