import { EspalierError } from '../../support/errors.js';
import type { Repo } from '../plumbing/run-git.js';
import { withEnvConfig } from '../plumbing/run-git.js';
import type { CachedRepo } from './cached-repo.js';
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

export const ALL_REFS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*'];

/** A filter needs a named remote. Its address is given only while fetching, so that no other command fetches by itself. */
export function promisorConfig(filter: string): string {
  return `[remote "origin"]\n\tpromisor = true\n\tpartialCloneFilter = ${filter}\n`;
}

/** This ref is written only once all that its repository keeps of the commit has arrived. */
export function refOf(id: string): string {
  return `refs/espalier/${id}`;
}

export function refspecsOf(ids: string[]): string[] {
  return [...new Set(ids)].map((id) => `+${id}:${refOf(id)}`);
}

/** A remote, as its cache repositories see it. */
export interface Wire {
  url: string;
  transport: Transport;
}

/**
 * Fetches into a cache repository, whose lock the caller holds. It returns the error of a refused request, since the
 * remote may grant another. Other failures are final.
 */
export async function tryFetch(
  { url, transport }: Wire,
  repo: Repo,
  { options, wanted, filter }: { options: string[]; wanted: string[]; filter?: string },
): Promise<EspalierError | undefined> {
  const named = filter ? withEnvConfig(repo, [{ key: 'remote.origin.url', value: url }]) : repo;
  const remote = filter ? [`--filter=${filter}`, '--', 'origin'] : ['--', url];
  try {
    await transport.run(named, url, [...FETCH, ...options, ...remote], `${wanted.join('\n')}\n`);
    return undefined;
  } catch (error) {
    if (error instanceof EspalierError && error.code === 'remote-failed') return error;
    throw error;
  }
}

/** Fetches all branches and tags with their whole history. */
export async function fetchAll(wire: Wire, cache: CachedRepo, filter?: string): Promise<void> {
  const isShallow = cache.shallowCommits().size > 0;
  const request = { options: ['--prune'], wanted: ALL_REFS, filter };
  let failure = await tryFetch(
    wire,
    cache.repo,
    isShallow ? { ...request, options: ['--prune', '--unshallow'] } : request,
  );
  if (failure && isShallow && /shallow/i.test(failure.message)) {
    cache.reset();
    failure = await tryFetch(wire, cache.repo, request);
  }
  if (failure) throw failure;
}
