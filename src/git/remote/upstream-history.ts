import pLimit from 'p-limit';
import { orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { resolveCommit } from '../host/host.js';
import type { LogEntry } from '../plumbing/history-queries.js';
import { commitTimesIn, difference, logBetween } from '../plumbing/history-queries.js';
import type { Repo } from '../plumbing/run-git.js';
import { git } from '../plumbing/run-git.js';
import { CachedRepo } from './cached-repo.js';
import type { RemoteAccess } from './fetch-into.js';
import { fetchAll, promisorConfig, refOf, refspecsOf, tryFetch } from './fetch-into.js';
import type { Snapshots } from './snapshots.js';

const FILTER = 'tree:0';
const COMPLETE = 'espalier-fetched';
const TIMES = 'espalier-times';
const DAY = 86_400;
/** How far before the oldest commit of a question each try reaches. A merged branch may have started long before it. */
const MARGINS = [1, 60 * DAY, 730 * DAY];

export interface Distance {
  ahead: number;
  behind: number;
}

/** What the history needs of its remote. */
interface Remote extends RemoteAccess {
  snapshots: Snapshots;
  takesFilters(): Promise<boolean>;
}

/**
 * A remote's commits, as far back as each question needs. Where the server takes filters they come without their
 * files, into a repository of their own. Otherwise they extend the snapshots, which spares most of the files.
 */
export class UpstreamHistory {
  /** The repository of commits without files. */
  readonly cache: CachedRepo;
  private whole: Promise<Repo> | undefined;
  private readonly oneAtATime = pLimit(1);

  constructor(private readonly remote: Remote) {
    this.cache = new CachedRepo(remote.transport, 'history', remote.url, promisorConfig(FILTER));
  }

  private async store(): Promise<{ cache: CachedRepo; filter?: string }> {
    const { snapshots } = this.remote;
    return (await this.remote.takesFilters()) ? { cache: this.cache, filter: FILTER } : { cache: snapshots.cache };
  }

  /** The whole history, fetched once in a run. Its branches and tags have upstream's names. */
  open(): Promise<Repo> {
    this.whole ??= this.store().then(async ({ cache, filter }) => {
      cache.touch();
      if (this.remote.transport.runtime.offline && cache.readFile(COMPLETE) && cache.shallowCommits().size === 0)
        return cache.repo;
      await cache.write(async () => {
        await fetchAll(this.remote, cache, filter);
        cache.writeFile(COMPLETE, 'yes');
      });
      return cache.repo;
    });
    return this.whole;
  }

  /** Says whether the server granted it. `limit` is an option such as --depth. It is not used on a whole history, which it would cut. */
  private async fetchCommits(wanted: string[], limit: string): Promise<boolean> {
    const { cache, filter } = await this.store();
    return cache.write(async () => {
      const isWhole = cache.readFile(COMPLETE) !== undefined && cache.shallowCommits().size === 0;
      const request = { options: isWhole ? [] : [limit], wanted, filter };
      return !(await tryFetch(this.remote, cache.repo, request));
    });
  }

  /** Fetches the commits that lead to `ids` from a time on, in seconds. Says whether the server granted it. */
  fetchSince(ids: string[], time: number): Promise<boolean> {
    // Bare ids, since git would not deepen a ref that is up to date.
    return this.fetchCommits(ids, `--shallow-since=${new Date(Math.max(DAY, time) * 1000).toISOString()}`);
  }

  /** The whole history, and those of `ids` that a force-push has orphaned but that the server still hands out. */
  private async openWith(ids: string[]): Promise<Repo> {
    const repo = await this.open();
    const times = await commitTimesIn(repo, ids);
    for (const id of ids.filter((_, index) => times[index] === undefined))
      await orFailure(this.fetchCommits(refspecsOf([id]), '--depth=1'));
    return repo;
  }

  /** Fetches one commit, without its files if that can be had. Returns its object folder. */
  async fetchAlone(commit: string): Promise<string | undefined> {
    const isHere = this.cache.readRef(refOf(commit)) !== undefined;
    const isFetched =
      isHere || ((await this.remote.takesFilters()) && (await this.fetchCommits(refspecsOf([commit]), '--depth=1')));
    return isFetched ? this.cache.objectsDir : undefined;
  }

  /** Commit times in seconds. An id that is no commit of upstream's is left out. */
  async commitTimes(ids: string[]): Promise<Map<string, number>> {
    const saved = this.remote.snapshots.cache;
    const lines = saved.readFile(TIMES)?.match(/^\w{40} \d+$/gm) ?? [];
    const times = new Map(lines.map((line) => [line.slice(0, 40), Number(line.slice(41))]));
    const unknown = () => [...new Set(ids)].filter((id) => !times.has(id));
    const readFrom = async (repo: Repo, some = unknown()) => {
      const found = some.length > 0 ? await commitTimesIn(repo, some) : [];
      for (const [index, time] of found.entries())
        if (time !== undefined) times.set(present(some[index], 'an id'), time);
    };
    if (unknown().length === 0) return times;
    await readFrom(
      saved.repo,
      unknown().filter((id) => this.remote.snapshots.has(id)),
    );
    const { cache } = unknown().length > 0 ? await this.store() : { cache: undefined };
    if (cache) {
      if (cache.exists) await readFrom(cache.repo);
      if (unknown().length > 0 && (await this.fetchCommits(refspecsOf(unknown()), '--depth=1')))
        await readFrom(cache.repo);
      if (unknown().length > 0) await readFrom(await this.openWith(unknown()));
    }
    if (saved.exists) saved.writeFile(TIMES, [...times].map(([id, time]) => `${id} ${time}\n`).join(''));
    return times;
  }

  private async timesOf(ids: string[]): Promise<number[]> {
    const times = await this.commitTimes(ids);
    return ids.flatMap((id) => times.get(id) ?? []);
  }

  /**
   * Asks a question about some commits, and fetches more history until it has an answer. `ask` is told where the
   * history is cut off. It returns `undefined` if that keeps it from knowing.
   */
  private deepenUntil<T>(
    ids: string[],
    ask: (repo: Repo, cuts: Set<string>) => Promise<T | undefined>,
  ): Promise<T | undefined> {
    return this.oneAtATime(async () => {
      const { cache } = await this.store();
      cache.touch();
      let answer = cache.exists ? await ask(cache.repo, cache.shallowCommits()) : undefined;
      if (answer !== undefined) return answer;
      const times = await this.timesOf(ids);
      for (const margin of this.whole || times.length < ids.length ? [] : MARGINS) {
        if (!(await this.fetchSince(ids, Math.min(...times) - margin))) break;
        answer = await ask(cache.repo, cache.shallowCommits());
        if (answer !== undefined) return answer;
      }
      return ask(await this.openWith(ids), new Set());
    });
  }

  /** The commits that each of `tips` has and `from` lacks, and the reverse. `undefined` if upstream has lost one of them. */
  distances(from: string, tips: string[]): Promise<Distance[] | undefined> {
    return this.deepenUntil([from, ...tips], async (repo, cuts) => {
      const found = await Promise.all(tips.map((tip) => difference(repo, from, tip)));
      const whole = found.flatMap((sides) =>
        sides && ![...sides.ahead, ...sides.behind].some((id) => cuts.has(id)) ? sides : [],
      );
      if (whole.length < tips.length) return undefined;
      return whole.map(({ ahead, behind }) => ({ ahead: ahead.length, behind: behind.length }));
    });
  }

  /** Newest first. `undefined` if upstream has lost `from`. */
  async log(from: string, to: string): Promise<Omit<LogEntry, 'tags'>[] | undefined> {
    return (await this.distances(from, [to])) && logBetween((await this.store()).cache.repo, from, to);
  }

  async isAncestor(ancestor: string, descendant: string): Promise<boolean> {
    const ask = async (repo: Repo, cuts: Set<string>) => {
      const sides = await difference(repo, ancestor, descendant);
      if (sides?.behind.length === 0) return true;
      return sides && !sides.ahead.some((id) => cuts.has(id)) ? false : undefined;
    };
    return (await this.deepenUntil([ancestor, descendant], ask)) ?? false;
  }

  /** `head` is the commit that upstream's HEAD points at. */
  async resolve(revision: string, head: string | undefined): Promise<string | null> {
    const withHead = head ? revision.replace(/^(HEAD|@)(?=$|[~^])/, head) : revision;
    return resolveCommit(await this.open(), withHead);
  }

  private async refsWhere(condition: string, patterns: string[]): Promise<string[]> {
    const args = ['for-each-ref', condition, '--format=%(refname:strip=2)', ...patterns];
    return (await git(await this.open(), args, { accept: [128, 129] })).split('\n').filter(Boolean);
  }

  /** Whether a commit is on a branch or a tag. */
  async has(commit: string): Promise<boolean> {
    return (await this.refsWhere(`--contains=${commit}`, ['--count=1', 'refs/heads', 'refs/tags'])).length > 0;
  }

  /** The branches that hold a commit, the most recently changed first. */
  branchesWith(commit: string): Promise<string[]> {
    return this.refsWhere(`--contains=${commit}`, ['--sort=-committerdate', 'refs/heads']);
  }

  /** A commit, and all that it descends from. */
  async ancestorsOf(commit: string): Promise<Set<string>> {
    return new Set((await git(await this.openWith([commit]), ['rev-list', commit, '--'])).split('\n'));
  }

  /** The tags that a commit descends from. */
  async tagsBefore(commit: string): Promise<string[]> {
    await this.openWith([commit]);
    return this.refsWhere(`--merged=${commit}`, ['refs/tags']);
  }
}
