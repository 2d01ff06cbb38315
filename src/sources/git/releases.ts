import type { RemoteRefs } from '../../git/remote/refs.js';
import type { Upstream } from '../../git/remote/upstream.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { present } from '../../support/invariants.js';
import { listReleases } from '../../versions/list-releases.js';
import { type Release, subjectOf } from '../../versions/parse-tag.js';
import { type DateOf, ownReleases, type Pick, pickRelease } from '../../versions/pick-release.js';
import { withDates } from '../../versions/with-dates.js';
import { warnIfRisky } from '../risky-remote.js';
import type { SourceContext } from '../source.js';

/** A remote's tags, read as the releases of one package. */
export class GitReleases {
  readonly all: Release[];
  private readonly names: string[];

  constructor(
    spec: PackageSpec,
    readonly upstream: Upstream,
    readonly refs: RemoteRefs,
  ) {
    this.all = listReleases(refs.tags.keys(), spec.tagPattern);
    // In a monorepo, the package's own name outranks the repository's.
    const named = this.all.some(({ subject }) => subject !== '' && subject === subjectOf(spec.name));
    this.names = named
      ? [spec.name]
      : [spec.name, remoteBasename(spec.remote), remoteBasename(spec.filter.subdir ?? '')];
  }

  commitOf(tag: string): string {
    return present(this.refs.tags.get(tag), 'a listed tag');
  }

  async timesOf(tags: string[]): Promise<Map<string, number>> {
    const times = await this.upstream.commitTimes(tags.map((tag) => this.commitOf(tag)));
    return new Map(tags.map((tag) => [tag, times.get(this.commitOf(tag)) ?? 0]));
  }

  private dated<T>(choose: (dateOf: DateOf) => T): Promise<T> {
    return withDates(choose, (tags) => this.timesOf(tags));
  }

  /** Without the tags of other components. */
  own(): Promise<Release[]> {
    return this.dated((dateOf) => ownReleases(this.all, this.names, dateOf));
  }

  newest(accept: (release: Release) => boolean): Promise<Pick> {
    return this.dated((dateOf) => pickRelease(this.all, { names: this.names, accept, dateOf }));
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
    return this.all.some(here) ? (await this.own()).find(here)?.tag : undefined;
  }
}

export async function openReleases(context: SourceContext, spec: PackageSpec, remote: string): Promise<GitReleases> {
  const upstream = context.upstreams.get(remote);
  warnIfRisky(context, spec.name)(remote);
  return new GitReleases(spec, upstream, await upstream.refs());
}
