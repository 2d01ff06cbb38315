import { posix } from 'node:path';
import type { RemoteRefs } from '../../git/remote/refs.js';
import type { Upstream } from '../../git/remote/upstream.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { DAY_MS } from '../../support/duration.js';
import { codeOf } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import type { DateOf } from '../../versions/best-scheme.js';
import { listReleases } from '../../versions/list-releases.js';
import type { Names } from '../../versions/own-releases.js';
import { ownReleases } from '../../versions/own-releases.js';
import { matchesStrictly, type Release, subjectOf } from '../../versions/parse-tag.js';
import { afterRestart, lowerLines, type Pick, pickRelease } from '../../versions/pick-release.js';
import { compareVersions, isPrerelease } from '../../versions/version.js';
import { withDates } from '../../versions/with-dates.js';
import { warnIfRisky } from '../risky-remote.js';
import type { SourceContext } from '../source.js';
import type { Untagged } from './untagged.js';
import { findUntagged, isNewer } from './untagged.js';

/** A release of the last half year is taken to be of the current numbering, which spares asking for older ones' dates. */
const RECENT_MS = 183 * DAY_MS;

function namesOf({ name, remote, filter }: PackageSpec, all: Release[]): Names {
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
  /** Those that are tags. */
  readonly all: Release[];
  private readonly names: Names;
  private search: Promise<Untagged> | undefined;
  private readonly untaggedCommits = new Map<string, string>();

  constructor(
    private readonly context: SourceContext,
    private readonly spec: PackageSpec,
    readonly upstream: Upstream,
    readonly refs: RemoteRefs,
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

  async timesOf(tags: string[]): Promise<Map<string, number>> {
    const times = await this.upstream.history.commitTimes(tags.map((tag) => this.commitOf(tag)));
    return new Map(tags.map((tag) => [tag, times.get(this.commitOf(tag)) ?? 0]));
  }

  private dated<T>(choose: (dateOf: DateOf) => T): Promise<T> {
    return withDates(choose, (tags) => this.timesOf(tags));
  }

  /** Without the tags of other components. */
  private ownTags(): Promise<Release[]> {
    return this.dated((dateOf) => ownReleases(this.all, this.names, dateOf).releases);
  }

  /** Highest first. */
  async own(): Promise<Release[]> {
    const tags = await this.ownTags();
    const untagged = (await this.untagged()).releases.filter(({ tag }) => !this.refs.tags.has(tag));
    return untagged.length > 0 ? [...tags, ...untagged].sort((a, b) => compareVersions(b.version, a.version)) : tags;
  }

  async newest(accept: (release: Release) => boolean): Promise<Pick> {
    const pick = await this.newestTag(accept);
    const release = (await this.untagged()).releases.find((each) => accept(each) && isNewer(each, pick.release));
    return release ? { release, passedOver: [], rivals: [], candidates: [release, ...pick.candidates] } : pick;
  }

  async newestTag(accept: (release: Release) => boolean): Promise<Pick> {
    const options = { names: this.names, accept, prerelease: this.spec.prerelease };
    const pick = await this.dated((dateOf) => pickRelease(this.all, { ...options, dateOf }));
    const tag = pick.release?.tag;
    if (!tag || this.commitOf(tag) === this.refs.head || lowerLines(pick).length === 0) return pick;
    const restarted = async () => {
      const time = (await this.timesOf([tag])).get(tag) ?? 0;
      return Date.now() - time * 1000 < RECENT_MS ? pick : this.dated((dateOf) => afterRestart(pick, dateOf));
    };
    return restarted().catch((error) => (codeOf(error) === 'offline' ? pick : Promise.reject(error)));
  }

  /** `claimed`, unless it is not the commit's tag and the commit has one. */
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
  return new GitReleases(context, spec, upstream, await upstream.refs());
}
