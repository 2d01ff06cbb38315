import { join } from 'node:path';
import { EspalierError } from '../../support/errors.js';
import { removeTree } from '../../support/files.js';
import { redact } from '../../support/text.js';
import type { Repo } from '../plumbing/run-git.js';
import { withEnvConfig } from '../plumbing/run-git.js';
import type { CachedRepo } from './cached-repo.js';
import { isRateLimited } from './remote-errors.js';
import type { Transport } from './transport.js';

const FETCH = [
  'fetch',
  '--progress',
  '--stdin',
  '--no-tags',
  '--no-recurse-submodules',
  '--no-write-fetch-head',
  '--no-auto-gc',
  '--update-shallow',
];

/** A server may allow only some filters. These are tried in turn, and after the last, none. */
const FILTERS = ['tree:0', 'blob:none'];

/** What git's rules for the name of a ref forbid. */
const BAD_REF_NAME = /[^!-\uffff]|[~^:?*[\\\x7f]|\.\.|@\{|\/[./]|\.lock(\/|$)|[./]$/;

/** A filter needs a named remote. Its address is given only while fetching, so that no other command fetches by itself. */
export function promisorConfig(filter: string): string {
  return `[remote "origin"]\n\tpromisor = true\n\tpartialCloneFilter = ${filter}\n`;
}

/** The ref that marks a commit as fetched. Git writes it last, so a broken fetch leaves none. */
export function refOf(id: string): string {
  return `refs/espalier/${id}`;
}

export function refspecsOf(ids: string[]): string[] {
  return [...new Set(ids)].map((id) => `+${id}:${refOf(id)}`);
}

/** What it takes to fetch from one remote into its cache repositories. */
export interface RemoteAccess {
  url: string;
  transport: Transport;
  /** The filters that the server has turned down in this run. */
  refusedFilters: Set<string>;
}

interface FetchRequest {
  options: string[];
  wanted: string[];
  filter?: string;
}

/**
 * Fetches into a cache repository, whose lock the caller holds. It returns the error of a refused request, since the
 * remote may grant another. Other failures are final.
 */
export async function tryFetch(
  access: RemoteAccess,
  repo: Repo,
  request: FetchRequest,
): Promise<EspalierError | undefined> {
  const { url, transport, refusedFilters } = access;
  const { options, wanted } = request;
  const filters = request.filter ? FILTERS.slice(FILTERS.indexOf(request.filter)) : [];
  const filter = filters.find((each) => !refusedFilters.has(each));
  const named = request.filter ? withEnvConfig(repo, [{ key: 'remote.origin.url', value: url }]) : repo;
  const remote = request.filter ? [filter ? `--filter=${filter}` : '--no-filter', '--', 'origin'] : ['--', url];
  try {
    await transport.run(named, url, [...FETCH, ...options, ...remote], `${wanted.join('\n')}\n`);
    return undefined;
  } catch (error) {
    if (!(error instanceof EspalierError) || error.code !== 'remote-failed' || isRateLimited(error.message))
      throw error;
    if (!filter || !/\bfilter/i.test(error.message.replace(redact(url), ''))) return error;
    refusedFilters.add(filter);
    return tryFetch(access, repo, request);
  }
}

/**
 * Fetches all branches and tags with their whole history. Git would keep each name as a file, and some disks take `Fix`
 * and `fix` for one, or refuse `aux`. So the objects are fetched by id, and all names go into `packed-refs`.
 */
export async function fetchAll(access: RemoteAccess, cache: CachedRepo, filter?: string): Promise<void> {
  const { url, transport } = access;
  const listing = await transport.run(cache.repo, url, ['ls-remote', '--heads', '--tags', '--refs', '--', url]);
  const refs = listing.split('\n').filter((line) => /^\w{40}\t/.test(line) && !BAD_REF_NAME.test(line.slice(41)));
  const wanted = [...new Set(refs.map((line) => line.slice(0, 40)))];
  if (wanted.length > 0) {
    const isShallow = cache.shallowCommits().size > 0;
    let failure = await tryFetch(access, cache.repo, { options: isShallow ? ['--unshallow'] : [], wanted, filter });
    if (failure && isShallow && /shallow/i.test(failure.message)) {
      cache.reset();
      failure = await tryFetch(access, cache.repo, { options: [], wanted, filter });
    }
    if (failure) throw failure;
  }
  cache.writeFile('packed-refs', refs.map((line) => `${line.replace('\t', ' ')}\n`).join(''));
  // The files of an earlier release would hide those lines.
  for (const folder of ['refs/heads', 'refs/tags']) removeTree(join(cache.dir, folder));
}
