import type { Downloads } from '../download/downloads.js';
import type { Upstreams } from '../git/upstreams.js';
import type { Workbench } from '../git/workbench.js';
import type { LockEntry } from '../state/lock.js';
import type { PackageSpec } from '../state/manifest.js';
import type { Warning } from '../state/plan-format.js';
import type { Runtime } from '../support/runtime.js';
import type { VersionChooser } from './chooser.js';

export interface SourceContext {
  runtime: Runtime;
  bench: Workbench;
  upstreams: Upstreams;
  downloads: Downloads;
  /** Archive name to address. */
  archives: Map<string, string>;
  chooseVersion?: VersionChooser;
  warn(warning: Warning): void;
}

const PIN_FIELDS = [
  'method',
  'remote',
  'version',
  'commit',
  'file',
  'sha256',
  'lzipSha256',
  'ref',
  'branch',
  'tracking',
  'tagPattern',
  'nearestTag',
  'signed',
] as const;

/** The part of a lock entry that says which upstream content is meant. */
export type Pin = Pick<LockEntry, (typeof PIN_FIELDS)[number]>;

export function pinOf(entry: Pin): Pin {
  return Object.fromEntries(PIN_FIELDS.map((field) => [field, entry[field]])) as Pin;
}

/** Where a package can be had: the manifest's addresses, with their credentials, in the order to try. */
export interface Origin {
  name: string;
  remotes: string[];
}

export interface ChoiceRequest {
  spec: PackageSpec;
  /** What is locked now, if it satisfies the manifest. It stays unless something newer is found. */
  held?: Pin;
  /** A version to stay at, if the remote has it. */
  prefer?: string;
  /** Releases to pass over. */
  rejected?: string[];
  followMovedTags?: boolean;
}

/** Upstream content, at hand in the workbench. */
export interface Fetched {
  pin: Pin;
  /** Names the tree, as `<commit>^{tree}` does. */
  treeish: string;
  /** The address that it came from. */
  url: string;
}

/** One kind of upstream. Each yields git trees, so that all later steps are written once. */
export interface Source {
  /** The locked pin as the manifest would now record it, if it still satisfies the manifest. No I/O. */
  retain(spec: PackageSpec, locked: Pin): Pin | undefined;
  choose(context: SourceContext, request: ChoiceRequest): Promise<Pin>;
  /** Must not read from the workbench: fetches run together, and reading starts after them. */
  fetch(context: SourceContext, pin: Pin, origin: Origin): Promise<Fetched>;
  /** Whether `to` is older than `from`. */
  isOlder(context: SourceContext, pins: { from: Pin; to: Pin }, origin: Origin): Promise<boolean>;
}
