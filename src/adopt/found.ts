import type { Host } from '../git/host/host.js';
import type { SubtreeMark } from '../git/host/subtree-marks.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../git/plumbing/trees.js';
import type { SourceContext } from '../sources/source.js';
import type { LockEntry, Method } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import type { Data } from '../state/manifest/read-yaml.js';
import type { KnownWarning } from '../state/plan-format.js';
import { asText } from '../support/json.js';
import type { Runtime } from '../support/runtime.js';

export type Settings = Record<string, Data | undefined>;

/** The files of an installed copy that differ from upstream's. `readUpstream` gives all of those that have a name. */
export type FindEdits = (readUpstream: (name: string) => Promise<Buffer[]>) => Promise<string[]>;

/** One package, as another tool has it. */
export interface Found {
  tool: string;
  name: string;
  /** From the top of the repository. */
  path: string;
  /** The tool keeps its files outside the repository. It is locked now, and the next apply vendors it. */
  isElsewhere?: boolean;
  /** The name of its clone's folder, for a tool that records no address. */
  cloneName?: string;
  /** The tool has installed it by its name, from a package archive. */
  byName?: { homePage?: string; findEdits?: FindEdits };
  /** Other libraries that the tool takes from the same folder. */
  siblings?: string[];
  /** It is only these files and folders under `path`, whose shape is to be found from their contents. */
  parts?: string[];
  /** Its entry in the manifest. A local remote is relative to the top of the repository. */
  settings: Settings & { method: Method };
  /** What it follows, where the tool does not say whether that is a branch or a tag. */
  follows?: string;
  /** The tool has no policy for it: it follows releases if it is at one, else the default branch. */
  hasNoUpdatePolicy?: boolean;
  commit?: string;
  version?: string;
  /** `commit` comes from a subtree trailer, which may name one that upstream never had. */
  isFromTrailer?: boolean;
  /** What the host's history holds as its pristine tree. */
  tree?: string;
  /** The name of that tree's release in its archive. */
  file?: string;
  dependency?: boolean;
  requires?: Record<string, string>;
  /** A file of the tool's own inside the folder, which goes. */
  bookkeeping?: string;
  submodule?: { name: string; pinned: string; gitDir?: string };
}

/** What an importer reads from, and reports to. */
export interface Survey {
  host: Host;
  scratchRepo: ScratchRepo;
  runtime: Runtime;
  /** The manifest's own folder and its `directory`, from the top of the repository, if there is a manifest. */
  manifest: { folder: string; directory: string } | undefined;
  /** The packages and libraries that are locked, or that an earlier importer has found. */
  known: Set<string>;
  /** Every file and gitlink at HEAD, by path. */
  files: Map<string, FileEntry>;
  marks: Map<string, SubtreeMark[]>;
  text(path: string): Promise<string>;
  /** Lists something that is not carried over. */
  leave(name: string | undefined, message: string): void;
}

export interface Findings {
  packages: Found[];
  groups?: Map<string, string[]>;
  /** The folder that a new manifest belongs in, and its ecosystem. */
  folder?: string;
  ecosystem?: string;
  /** The tool, if it shows each diff for review unless that is turned off. */
  auditsByDefault?: string;
  /** The tool, if it compiles its packages, and whether the manifest is to go on with that. */
  compiles?: { tool: string; isCarriedOver?: boolean };
  /** For a manifest with no packages yet, where it does not have these keys. */
  settings?: { key: string[]; value: Data | undefined }[];
  /** The requirements that may be met by the tool itself if they are not imported. Default: all. The others are vendored. */
  stillSupplies?: Set<string>;
  /** What the user has to do after the import. */
  advice?: KnownWarning[];
}

export type Importer = (survey: Survey) => Promise<Findings>;

export function asCommit(value: unknown): string | undefined {
  return /^[0-9a-f]{40}$/.exec(asText(value) ?? '')?.[0];
}

/** A found package, with its final manifest entry, its lock entry, and the tree that its folder ends with. */
export interface Adopted extends Found {
  entry: LockEntry;
  result: string;
}

export interface BaseContext extends SourceContext {
  /** Reads a package as the manifest would, so that the lock is made to fit it. */
  specOf(found: Found): PackageSpec;
}
