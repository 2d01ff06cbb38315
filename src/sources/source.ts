import type { Downloads } from '../download/downloads.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { Upstream } from '../git/remote/upstream.js';
import type { Upstreams } from '../git/remote/upstreams.js';
import type { Lock, LockEntry, Method, Pin } from '../state/lock/lock.js';
import type { Filter, PackageSpec } from '../state/manifest/manifest.js';
import type { MethodRules } from '../state/methods.js';
import type { Change, KnownNote, KnownWarning } from '../state/plan-format.js';
import { present } from '../support/invariants.js';
import type { Runtime } from '../support/runtime.js';
import type { VersionChooser } from './chooser.js';
import type { Latest, Listing } from './listing.js';
import type { PristineStore } from './pristine-store.js';

/** Gives a warning for an address whose content anyone could change. */
export type AddressCheck = (url: string) => Omit<KnownWarning, 'package'> | undefined;

export interface SourceContext {
  sources: Sources;
  addressChecks: AddressCheck[];
  runtime: Runtime;
  scratchRepo: ScratchRepo;
  upstreams: Upstreams;
  downloads: Downloads;
  /** Archive name to address. */
  archives: Map<string, string>;
  untaggedReleases(): Promise<UntaggedReleases | undefined>;
  chooseVersion?: VersionChooser;
  pristine: PristineStore;
  warn(warning: KnownWarning): void;
}

export type { Pin };

/** A release as a package archive lists it. */
export interface ListedRelease {
  library: string;
  archive: string;
  version: string;
  /** The commit that it was made from, if the archive says. */
  commit?: string;
}

/** For an ecosystem whose archives make releases that the repositories do not tag. */
export interface UntaggedReleases {
  /** With `insists`, an archive that is down and may have it is a failure. Otherwise it draws a warning. */
  newest(context: SourceContext, library: string, options?: { insists: boolean }): Promise<ListedRelease | undefined>;
  /** Its commit in a repository, on this branch or the default one. */
  commitOf(
    context: SourceContext,
    upstream: Upstream,
    release: Omit<ListedRelease, 'archive'>,
    branch: string | undefined,
  ): Promise<string | undefined>;
}

/** Where a package can be had: the manifest's addresses, with their credentials, in the order to try. */
export interface Origin {
  name: string;
  remotes: string[];
  /** What the package takes, and what it has now. With these, a source may fetch less than all. */
  needs?: { filter: Filter; locked?: LockEntry };
}

export function firstRemote({ name, remotes }: Origin): string {
  return present(remotes[0], `the remote of ${name}`);
}

export interface ChoiceRequest {
  spec: PackageSpec;
  /** What is locked now, if it satisfies the manifest. It stays unless something newer is found. */
  held?: Pin;
  /** What is locked now, whether or not it satisfies the manifest. */
  locked?: Pin;
  /** A version to stay at, if the remote has it. */
  prefer?: string;
  /** Releases to pass over. */
  rejected?: string[];
  followMovedTags?: boolean;
}

export interface ListRequest {
  spec: PackageSpec;
  /** One of the package's remotes. */
  remote: string;
  locked: LockEntry | undefined;
  /** Dates are left out where they cost a fetch, unless this is set. */
  withTimes: boolean;
}

/** Upstream content, at hand in the scratch repository. */
export interface Fetched {
  pin: Pin;
  /** Names the tree, as `<commit>^{tree}` does. */
  treeish: string;
  /** The address that it came from. */
  url: string;
  /** Names the file in which a published release describes itself, as `<commit>:METADATA` does. */
  metadata?: string;
  /** Where only the folders were fetched: brings the files with these ids. */
  fetchBlobs?(ids: string[]): Promise<void>;
}

/** One kind of upstream. Each yields git trees, so that all later steps are written once. */
export interface Source extends MethodRules {
  /** The locked pin as the manifest would now record it, if it still satisfies the manifest. No I/O. */
  retain(spec: PackageSpec, locked: Pin): Pin | undefined;
  choose(context: SourceContext, request: ChoiceRequest): Promise<Pin>;
  /** Must not read from the scratch repository: fetches run together, and reading starts after them. */
  fetch(context: SourceContext, pin: Pin, origin: Origin): Promise<Fetched>;
  /** As `fetch`, but the server must still have the pin, whatever the cache holds. */
  fetchAgain?(context: SourceContext, pin: Pin, origin: Origin): Promise<Fetched>;
  /** What deserves a look in a change to one of its packages. `after` is the lock as the whole plan leaves it. */
  notesOn?(context: SourceContext, change: Change, after: Lock): Promise<KnownNote[]>;
  /** For a source whose server depends on settings: a cache key for that server. No request is made. */
  serverKey?(context: SourceContext, remote: string): string;
  /** Warns where a chosen and fetched version may not be what the user means. */
  review?(context: SourceContext, spec: PackageSpec, pin: Pin): Promise<void>;
  /** Whether `to` is older than `from`. */
  isOlder(context: SourceContext, pins: { from: Pin; to: Pin }, origin: Origin): Promise<boolean>;
  /** All that one remote offers. */
  list(context: SourceContext, request: ListRequest): Promise<Listing>;
  /** The newest that one remote offers, as seen from the locked version. */
  latest(context: SourceContext, request: ListRequest & { locked: LockEntry }): Promise<Latest>;
}

export type Sources = Record<Method, Source>;
