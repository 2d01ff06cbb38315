import type { Method } from './method-names.js';

/** What is known about a remote besides its text. */
export interface MethodClues {
  /** Package archives: name to address. */
  archives: Map<string, string>;
  /** What a local path is, where the disk or the lock can tell. */
  methodOfPath?: (path: string) => Method | undefined;
  /** The package's `version`, `sha256` and `releases`, as written. */
  version?: string | null;
  sha256?: string | null;
  releases?: string | null;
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
  /** The git remote that an address of this kind takes its releases from, where its form tells. */
  releasesOf?(remote: string): string | undefined;
  /** `remote` is the name of a package archive, and not an address. */
  remoteIsName?: boolean;
}

/** In the order in which they are asked whether they recognise a remote. */
export type Methods = Record<Method, MethodRules>;

/** A path on this machine, with or without `file:`. A single letter before the colon is a drive. */
export function namesLocalPath(remote: string): boolean {
  return !/^[^/]{2,}:/.test(remote) || /^file:/i.test(remote);
}

/** From the remote's form alone. A network failure never changes the answer. */
export function inferMethod(methods: Methods, remote: string, clues: MethodClues): Method {
  const recognised = (Object.keys(methods) as Method[]).find((method) => methods[method].recognises(remote, clues));
  return recognised ?? (namesLocalPath(remote) ? clues.methodOfPath?.(remote) : undefined) ?? 'git';
}
