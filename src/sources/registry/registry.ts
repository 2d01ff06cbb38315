import type { Arrangement } from '../../download/archive-entry.js';
import type { Access } from '../../download/authorization.js';
import type { StatedDigest } from '../../download/digests.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { Method } from '../../state/lock/lock.js';
import type { Change, KnownNote } from '../../state/plan-format.js';
import type { Version } from '../../versions/version.js';
import type { SourceContext } from '../source.js';

export interface PublishedFile {
  /** Given where a release may have several files. */
  name?: string;
  url: string;
  digest?: StatedDigest;
}

/** What a publisher has said against a release. A yanked one is taken only when it is pinned. */
export interface Caution {
  kind: 'deprecated' | 'yanked';
  reason?: string;
}

export interface PublishedRelease {
  version: string;
  /** The version as ranges see it. */
  parsed: Version;
  /** Those that can be vendored, best first. */
  files: PublishedFile[];
  /** When it was published, in seconds. */
  time?: number;
  caution?: Caution;
}

/** What a server offers under one name. */
export interface Catalogue {
  /** Highest first. */
  releases: PublishedRelease[];
  /** The version that the publisher wants people to get. */
  recommended?: string;
  access: Access;
}

export interface CatalogueRequest {
  /** The name on the server. */
  name: string;
  /** The package that warnings are about. */
  asker: string;
  /** Dates are left out where they cost a larger page, unless this is set. */
  withTimes: boolean;
}

/** Another package that a release needs. */
export interface PublishedRequirement {
  name: string;
  /** As the release spells it. */
  text: string;
  allows(version: string): boolean;
}

/** Where the cache keeps the parts of a published file. */
export interface CacheLayout {
  /** The name in the cache. It must change whenever `arrange` does. */
  name: string;
  arrange?: Arrangement;
  /** The folder that is vendored. Empty for all. */
  content: string;
  /** The file in which the release describes itself. */
  metadata: string;
}

/** All that differs between one kind of registry and another. */
export interface Registry {
  /** Also the prefix of its remotes, and its type in a package URL. */
  method: Method;
  /** As people write it, and as OSV does. */
  title: string;
  isName(name: string): boolean;
  /** The same for all spellings of one name. */
  normalName(name: string): string;
  /** The name as a package URL has it. */
  purlName(name: string): string;
  /** Splits a name from its version, as the registry's own tool does on the command line. */
  splitTyped(text: string): { name: string; version?: string };
  /** Turns a version as that tool takes it into the manifest's form. */
  typedVersion(text: string): string;
  /** `undefined` for text that is no version there. */
  readVersion(text: string): Version | undefined;
  /** The order of two versions that `readVersion` accepts. */
  compare(a: string, b: string): number;
  /** A cache key for the servers that would be asked. No request is made. */
  serverKey(context: SourceContext, name: string): string;
  readCatalogue(context: SourceContext, request: CatalogueRequest): Promise<Catalogue>;
  /** Why a release has no `files`. */
  whyNoFile: string;
  layoutOf(fileName: string | undefined): CacheLayout;
  requirementsIn(metadata: string): PublishedRequirement[];
  /** What else deserves a look in a change. `commit` holds the new release as `layoutOf` has it. */
  notesOn?(scratchRepo: ScratchRepo, change: Change, commit: string): Promise<KnownNote[]>;
}

/** `npm:jquery` names jquery. */
export function nameIn(remote: string): string {
  return remote.slice(remote.indexOf(':') + 1);
}
