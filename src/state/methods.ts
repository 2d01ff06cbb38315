import { isLocalRemote } from '../git/remote/remote-url.js';
import type { Method } from './method-names.js';

/** What is known about a remote besides its text. */
export interface MethodClues {
  /** Package archives: name to address. */
  archives: Map<string, string>;
  /** What a remote is, where the lock or the disk can tell. */
  knownMethod?: (path: string) => Method | undefined;
  /** The package's `version`, `sha256` and `releases`, as written. */
  version?: string | null;
  sha256?: string | null;
  releases?: string | null;
}

/** How other tools know a package. */
export interface PublicName {
  /** As OSV spells it. */
  registry: string;
  name: string;
  /** Its package URL, without a version. */
  purl: string;
}

/** How a manifest spells one kind of source, and what that kind has to offer. No I/O. */
export interface MethodRules {
  /** Whether a remote has the form of this kind. */
  recognises(remote: string, clues: MethodClues): boolean;
  /** What is wrong with a remote of this kind, if anything. */
  remoteProblem?(remote: string, clues: MethodClues): string | undefined;
  /** It has commits, branches and tags, where the other kinds have files with digests. */
  isRepository?: boolean;
  /** Releases other than the newest can be had. */
  keepsOldReleases?: boolean;
  /** It lists no releases: `version` is the user's label, taken as typed. */
  versionIsLabel?: boolean;
  /** The git remote that lists the releases of an address, if the address shows it. */
  releasesOf?(remote: string): string | undefined;
  /** `remote` is the name of a package archive, and not an address. */
  remoteIsName?: boolean;
  /** Keys that other downloads have, and that mean nothing for this kind. */
  refusedKeys?: ('other-remotes' | 'releases' | 'unpack')[];
  /**
   * Splits a command-line argument into remote and version, for a kind that has its own form for that, as in
   * npm:jquery@3.
   */
  readTyped?(text: string): { remote: string; version?: string };
  /**
   * Turns a version from the command line into the manifest's form, for a kind whose own tool writes versions
   * differently.
   */
  typedVersion?(text: string): string;
  /** For a kind whose packages are known everywhere by their names. */
  identify?(remote: string): PublicName;
}

/** In the order in which they are asked whether they recognise a remote. */
export type Methods = Record<Method, MethodRules>;

/** From the remote's form alone. A network failure never changes the answer. */
export function inferMethod(methods: Methods, remote: string, clues: MethodClues): Method {
  const recognised = (Object.keys(methods) as Method[]).find((method) => methods[method].recognises(remote, clues));
  return recognised ?? (isLocalRemote(remote) ? clues.knownMethod?.(remote) : undefined) ?? 'git';
}
