import { isSshAddress, parseAddress } from '../git/remote/remote-url.js';

/* All that Espalier knows of forges: which hosts are one, and how each lays out its addresses. */

/** How one forge program lays out its addresses. What is left out here is not used on that forge. */
interface ForgeLayout {
  /** A repository's path is `owner/name`, or has any number of groups and ends at `/-/`. */
  repositoryPath?: 'owner-and-name' | 'nested-groups';
  /** `manifest/browser-address.ts` can read the addresses of its pages. */
  hasReadablePages?: boolean;
  /** Stands between a repository's address and `OLD...NEW`. */
  comparePath?: string;
  /** The paths of a release's files. Each captures the repository and the tag. */
  releasePaths?: RegExp[];
}

const GITHUB_LAYOUT = {
  repositoryPath: 'owner-and-name',
  hasReadablePages: true,
  comparePath: '/compare/',
  releasePaths: [
    /^(?<repository>\/[^/]+\/[^/]+)\/releases\/download\/(?<tag>.+)\/[^/]+$/,
    /^(?<repository>\/[^/]+\/[^/]+)\/archive\/(?!refs\/heads\/)(?:refs\/tags\/)?(?<tag>.+?)\.(?:tar\.gz|zip)$/,
  ],
} satisfies ForgeLayout;

const GITLAB_LAYOUT = {
  repositoryPath: 'nested-groups',
  hasReadablePages: true,
  comparePath: '/-/compare/',
  releasePaths: [
    /^(?<repository>\/.+?)\/-\/releases\/(?<tag>[^/]+)\/downloads\/.+$/,
    /^(?<repository>\/.+?)\/-\/archive\/(?<tag>[^/]+)\/[^/]+$/,
  ],
} satisfies ForgeLayout;

/** The APIs through which Espalier can open pull requests. */
export type ForgeKind = 'github' | 'gitlab';

interface PublicForge extends ForgeLayout {
  host: string;
  /** What other tools call it. */
  name?: string;
  /** The manifest takes `NAME:owner/name`. */
  hasShorthand?: boolean;
  /** Stands before the owner in its addresses. */
  ownerMark?: string;
  /** Other hosts for the same repositories. `www.` before a host needs no entry. */
  aliases?: string[];
  /** Hosts that serve the files of its repositories, under `/owner/name`. */
  fileHosts?: string[];
  /** The host that serves the files of its snippets. */
  snippetHost?: string;
  /** `OWNER.DOMAIN/NAME` is the web site of the repository `OWNER/NAME`. */
  siteDomains?: string[];
  /** Its type in a package URL. */
  purlType?: string;
  /** The API that `propose` takes it to have. Of any other host, gh and glab are asked. */
  api?: ForgeKind;
}

export const GITHUB: PublicForge = {
  ...GITHUB_LAYOUT,
  host: 'github.com',
  name: 'github',
  hasShorthand: true,
  aliases: ['ssh.github.com'],
  fileHosts: ['raw.githubusercontent.com', 'raw.github.com', 'codeload.github.com'],
  snippetHost: 'gist.githubusercontent.com',
  siteDomains: ['github.io', 'github.com'],
  purlType: 'github',
  api: 'github',
};

export const FORGES: readonly PublicForge[] = [
  GITHUB,
  {
    ...GITLAB_LAYOUT,
    host: 'gitlab.com',
    name: 'gitlab',
    hasShorthand: true,
    aliases: ['altssh.gitlab.com'],
    siteDomains: ['gitlab.io', 'gitlab.com'],
    api: 'gitlab',
  },
  { ...GITHUB_LAYOUT, host: 'codeberg.org', name: 'codeberg', hasShorthand: true },
  {
    repositoryPath: 'owner-and-name',
    host: 'git.sr.ht',
    name: 'sourcehut',
    hasShorthand: true,
    ownerMark: '~',
    aliases: ['sr.ht'],
  },
  { repositoryPath: 'owner-and-name', host: 'bitbucket.org', name: 'bitbucket', purlType: 'bitbucket' },
  { ...GITLAB_LAYOUT, host: 'framagit.org' },
  { ...GITLAB_LAYOUT, host: 'salsa.debian.org' },
  { host: 'repo.or.cz' },
];

/** Forges that others run, known by how their host's name starts: gitlab.gnome.org, git.kernel.org. */
const SELF_HOSTED: [start: RegExp, layout: ForgeLayout][] = [
  [/^(www\.)?gitlab\./, GITLAB_LAYOUT],
  [/^(www\.)?(https\.)?(git|gitea|gitlab)\./, {}],
];

export function forgeNamed(name: string): PublicForge | undefined {
  return FORGES.find((forge) => forge.name === name);
}

/** Here and below, `host` is in lower case. */
export function publicForgeAt(host: string): PublicForge | undefined {
  const bare = host.replace(/^www\./, '');
  return FORGES.find((forge) => forge.host === bare || forge.aliases?.includes(bare));
}

/** `undefined` for a host that is not known to be a forge. */
export function layoutAt(host: string): ForgeLayout | undefined {
  return publicForgeAt(host) ?? SELF_HOSTED.find(([start]) => start.test(host))?.[1];
}

/** A public forge's usual host in place of an alias. Any other host stays. */
export function usualHost(host: string): string {
  return publicForgeAt(host)?.host ?? host;
}

/** Whether a host serves only files, and no repositories. */
export function isFileHost(host: string): boolean {
  return FORGES.some(({ fileHosts, snippetHost }) => fileHosts?.includes(host) || snippetHost === host);
}

/** GitLab's release paths are tried on every host, since no other server has `/-/` there. */
export function releasePathsAt(host: string): RegExp[] {
  const own = FORGES.find((forge) => forge.host === host)?.releasePaths ?? [];
  return [...own, ...GITLAB_LAYOUT.releasePaths];
}

/** The address of the repository `owner/name`. */
export function addressOn({ host, ownerMark = '' }: PublicForge, repository: string): string {
  return `https://${host}/${ownerMark}${repository.replace(/^~/, '')}`;
}

/** The host and the path, such as `owner/name`, that a git address names. `isSsh`: the host may be an alias of ssh's. */
export function repositoryAt(remote: string): { host: string; path: string; isSsh: boolean } | undefined {
  const url = parseAddress(remote);
  if (!url || !/^\w/.test(url.hostname)) return undefined;
  const path = url.pathname.replace(/^\/+|(\.git)?\/*$/g, '');
  if (!/^[\w.~-]+(\/[\w.~-]+)+$/.test(path)) return undefined;
  // Only a web address shares its port with the pages and the API.
  const host = /^https?:$/.test(url.protocol) ? url.host : url.hostname;
  return { host: usualHost(host.toLowerCase()), path, isSsh: isSshAddress(remote) };
}

/** The package URL of a repository, without a version, on a forge that has a type of its own. */
export function purlOnForge(remote: string): string | undefined {
  const repository = repositoryAt(remote);
  if (repository?.path.split('/').length !== 2) return undefined;
  const type = publicForgeAt(repository.host)?.purlType;
  return type && `pkg:${type}/${repository.path.toLowerCase()}`;
}
