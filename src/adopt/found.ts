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

/* The types that an importer works with. An importer reads another tool's records, and reports that tool's packages. */

export type Settings = Record<string, Data | undefined>;

/**
 * Lists the files of an installed copy that differ from upstream's. `readUpstream` reads every upstream file with the
 * given name.
 */
export type FindEdits = (readUpstream: (name: string) => Promise<Buffer[]>) => Promise<string[]>;

/** One package, as another tool records it. */
export interface FoundPackage {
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
  /** The package is only these files and folders under `path`. Its filter is inferred from their contents. */
  parts?: string[];
  /** Its entry in the manifest. A local remote is relative to the top of the repository. */
  settings: Settings & { method: Method };
  /** The branch or tag that it follows, where the tool does not say which of the two that is. */
  follows?: string;
  /** The tool has no policy for it: it follows releases if it is at one, else the default branch. */
  hasNoUpdatePolicy?: boolean;
  commit?: string;
  version?: string;
  /** `commit` comes from a subtree trailer, which may name one that upstream never had. */
  isFromTrailer?: boolean;
  /** Its pristine tree, as the host's history records it. */
  tree?: string;
  /** The name of that tree's release in its archive. */
  file?: string;
  dependency?: boolean;
  requires?: Record<string, string>;
  /** A file that the tool keeps inside the folder. The import deletes it. */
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
  /** Warns the user of something that is not imported. */
  leave(name: string | undefined, message: string): void;
}

export interface ImportFindings {
  packages: FoundPackage[];
  groups?: Map<string, string[]>;
  /** The folder that a new manifest belongs in, and its ecosystem. */
  folder?: string;
  ecosystem?: string;
  /** The tool's name, if it shows each diff for review unless that is turned off. */
  auditsByDefault?: string;
  /** Set if the tool compiles its packages. `isCarriedOver` says that the manifest should turn builds on too. */
  compiles?: { tool: string; isCarriedOver?: boolean };
  /** Keys to set in a manifest that has no packages yet, unless it already has them. */
  settings?: { key: string[]; value: Data | undefined }[];
  /**
   * The requirements that the old tool may go on supplying if they are not imported. Default: all. The others are
   * vendored.
   */
  stillSupplies?: Set<string>;
  /** What the user has to do after the import. */
  advice?: KnownWarning[];
}

export type Importer = (survey: Survey) => Promise<ImportFindings>;

export function asCommit(value: unknown): string | undefined {
  return /^[0-9a-f]{40}$/.exec(asText(value) ?? '')?.[0];
}

/** A found package, with its final manifest entry, its lock entry, and the tree that its folder ends with. */
export interface Adopted extends FoundPackage {
  entry: LockEntry;
  result: string;
}

export interface BaseContext extends SourceContext {
  /** Gives the spec that the package will have in the manifest, so that its lock entry is made to fit it. */
  specOf(found: FoundPackage): PackageSpec;
}
