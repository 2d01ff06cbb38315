import { posix } from 'node:path';
import type { RemoteRefs } from '../../git/remote/refs.js';
import type { Upstream } from '../../git/remote/upstream.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { nowInSeconds } from '../../support/duration.js';
import { codeOf } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { listReleases } from '../../versions/list-releases.js';
import type { PackageNames } from '../../versions/own-releases.js';
import { ownReleases } from '../../versions/own-releases.js';
import { matchesStrictly, type Release, subjectOf } from '../../versions/parse-tag.js';
import { afterRestart, lowerLines, pickRelease, type ReleaseChoice } from '../../versions/pick-release.js';
import type { DateOf } from '../../versions/rules.js';
import { compareVersions, isPrerelease } from '../../versions/version.js';
import { warnIfRisky } from '../risky-remote.js';
import type { SourceContext } from '../source.js';
import type { Untagged } from './untagged.js';
import { findUntagged, isNewer } from './untagged.js';

/**
 * Runs a pure choice that may ask for commit times. It is tried with the times at hand, and again
 * once those it missed are fetched, so that a choice that needs none fetches none.
 */
async function withDates<T>(
  choose: (dateOf: DateOf) => T,
  fetchDates: (tags: string[]) => Promise<Map<string, number>>,
): Promise<T> {
  const dates = new Map<string, number>();
  for (;;) {
    const missed = new Set<string>();
    const result = choose(({ tag }) => {
      if (!dates.has(tag)) missed.add(tag);
      return dates.get(tag) ?? 0;
    });
    if (missed.size === 0) return result;
    const fetched = await fetchDates([...missed]);
    for (const tag of missed) dates.set(tag, present(fetched.get(tag), `the date of ${tag}`));
  }
}

/** The names that may stand for this package in a tag. */
function namesOf({ name, remote, filter }: PackageSpec, all: Release[]): PackageNames {
  const repository = remoteBasename(remote);
  const folder = remoteBasename(filter.subdir ?? '');
  const files = [...Object.keys(filter.files ?? {}), ...(filter.include ?? [])].map((path) => posix.parse(path).name);
  const wordsOf = (text: string) => text.split(/[^a-z\d]+/i);
  const parts = [name, folder, ...files].flatMap((text) => [text, ...wordsOf(text).reverse()]);
  // In a monorepo, the package's own name outranks the repository's.
  const isNamed = all.some(({ subject }) => subject !== '' && subject === subjectOf(name));
  return {
    whole: isNamed ? [name] : [name, repository, folder],
    parts: parts.filter((word) => !wordsOf(repository).includes(word)),
    isComponent: isNamed && subjectOf(name) !== subjectOf(repository),
  };
}

/** A remote's tags, read as the releases of one package, and those of its releases that have no tag. */
export class GitReleases {
  /** Every tag that reads as a version, highest first. */
  readonly all: Release[];
  private readonly names: PackageNames;
  private search: Promise<Untagged> | undefined;
  private readonly untaggedCommits = new Map<string, string>();

  constructor(
    private readonly context: SourceContext,
    private readonly spec: PackageSpec,
    readonly upstream: Upstream,
    readonly refs: RemoteRefs,
    /** The time by which the ages of releases are judged, in seconds. */
    readonly now: number,
  ) {
    const { only, skipped } = spec.tagRules ?? {};
    const tags = [...refs.tags.keys()].filter(
      (tag) => !skipped?.includes(tag) && (only?.some((pattern) => matchesStrictly(tag, pattern)) ?? true),
    );
    this.all = listReleases(tags, spec.tagPattern);
    this.names = namesOf(spec, this.all);
  }

  commitOf(tag: string): string {
    return present(this.refs.tags.get(tag) ?? this.untaggedCommits.get(tag), 'a listed release');
  }

  async untagged(): Promise<Untagged> {
    const lastTag = async () => (await this.newestTag(({ version }) => !isPrerelease(version))).release;
    const { context, spec, upstream } = this;
    this.search ??= findUntagged({ context, spec, upstream, lastTag }, this.all);
    const found = await this.search;
    for (const { tag, commit } of found.releases) this.untaggedCommits.set(tag, commit);
    return found;
  }

  /** A tag that points at no commit has the time 0. */
  private async timesOf(tags: string[]): Promise<Map<string, number>> {
    const times = await this.upstream.history.commitTimes(tags.map((tag) => this.commitOf(tag)));
    return new Map(tags.map((tag) => [tag, times.get(this.commitOf(tag)) ?? 0]));
  }

  async timeOf(tag: string): Promise<number> {
    return present((await this.timesOf([tag])).get(tag), `the date of ${tag}`);
  }

  private dated<T>(choose: (dateOf: DateOf) => T): Promise<T> {
    return withDates(choose, (tags) => this.timesOf(tags));
  }

  /** The tags that are this package's releases. In a monorepo, those of other components are left out. */
  private ownTags(): Promise<Release[]> {
    return this.dated((dateOf) => ownReleases(this.all, this.names, dateOf).releases);
  }

  /** The package's own releases, with a tag or without one, highest first. */
  async own(): Promise<Release[]> {
    const tags = await this.ownTags();
    const untagged = (await this.untagged()).releases.filter(({ tag }) => !this.refs.tags.has(tag));
    return untagged.length > 0 ? [...tags, ...untagged].sort((a, b) => compareVersions(b.version, a.version)) : tags;
  }

  /** The newest release, with a tag or without one. */
  async newest(accept: (release: Release) => boolean): Promise<ReleaseChoice> {
    const choice = await this.newestTag(accept);
    const release = (await this.untagged()).releases.find((each) => accept(each) && isNewer(each, choice.release));
    return release ? { release, passedOver: [], rivals: [], candidates: [release, ...choice.candidates] } : choice;
  }

  async newestTag(accept: (release: Release) => boolean): Promise<ReleaseChoice> {
    const options = { names: this.names, accept, prerelease: this.spec.prerelease };
    const choice = await this.dated((dateOf) => pickRelease(this.all, { ...options, dateOf }));
    const tag = choice.release?.tag;
    // Nothing can have come after a release at the tip of the default branch.
    if (!tag || this.commitOf(tag) === this.refs.head || lowerLines(choice).length === 0) return choice;
    try {
      const releasedAt = await this.timeOf(tag);
      return await this.dated((dateOf) => afterRestart({ choice, releasedAt, now: this.now, dateOf }));
    } catch (error) {
      if (codeOf(error) === 'offline') return choice;
      throw error;
    }
  }

  /**
   * The version to record for a commit: `claimed` if that tag points at it, else its own release tag, else `claimed`
   * after all.
   */
  async versionAt(commit: string, claimed: string | undefined): Promise<string | undefined> {
    return claimed !== undefined && this.refs.tags.get(claimed) === commit
      ? claimed
      : ((await this.tagAt(commit)) ?? claimed);
  }

  /** The release tag at a commit, if it has one. */
  async tagAt(commit: string): Promise<string | undefined> {
    const here = ({ tag }: Release) => this.commitOf(tag) === commit;
    return this.all.some(here) ? (await this.ownTags()).find(here)?.tag : undefined;
  }
}

export async function openReleases(context: SourceContext, spec: PackageSpec, remote: string): Promise<GitReleases> {
  const upstream = context.upstreams.get(remote);
  warnIfRisky(context, spec.name)(remote);
  return new GitReleases(context, spec, upstream, await upstream.refs(), nowInSeconds());
}
