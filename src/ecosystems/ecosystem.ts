import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { SourceContext, UntaggedReleases } from '../sources/source.js';
import type { Method, Recipe } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { Runtime } from '../support/runtime.js';

/*
 * What an ecosystem can add to plain vendoring: rules for libraries and their requirements, a loader, and a builder. A
 * library is a unit of code that is required by name. One package may provide several.
 */

/** What a library's own files say about it. */
export interface LibraryFacts {
  version?: string;
  /** Library to minimum version, or to "*". */
  requires: Record<string, string>;
  /** Why its requirements could not be read. */
  problem?: string;
}

/** The libraries in one package's tree. */
export interface LibraryContents {
  /** The library that a package of this name stands for. */
  mainLibrary(name: string): Promise<string | undefined>;
  /** Whether the library is anywhere in the tree. */
  holds(library: string): boolean;
  /** Whether it holds a library that a package of this name may stand for. */
  holdsVariantOf(name: string): boolean;
  /** Whether the library is in a folder from which the package's users would load it. */
  offers(library: string): boolean;
  read(library: string): Promise<LibraryFacts>;
}

/** A remote that may hold a library. */
export interface CandidateRemote {
  method: Method;
  remote: string;
  /** Where the remote was found, in words for the user. */
  foundIn: string;
  /** No archive lists this remote, so the user is not warned if the library is not there. */
  guess?: boolean;
}

/** For an ecosystem in which packages state their own requirements, and can be found by name. */
export interface LibraryRules {
  /** What the code runs on. It can be required, and cannot be vendored. */
  platform: { name: string; version: string; setting: string };
  /** Whether a requirement is met without vendoring: built in and new enough, or ignored. */
  isSupplied(library: string, minimum: string): boolean;
  isIgnored(library: string): boolean;
  /** The manifest's list of the libraries to ignore. */
  ignoreSetting: string[];
  /** The library that a repository of this name stands for. */
  libraryNamedBy(repository: string): string;
  builtInVersion(library: string): string | undefined;
  meets(version: string | undefined, minimum: string): boolean;
  inspect(scratchRepo: ScratchRepo, tree: string): Promise<LibraryContents>;
  /** Best first. Later ones are looked up only if they are asked for. */
  candidates(context: SourceContext, library: string): AsyncIterable<CandidateRemote>;
  /** The repositories that another tool may mean by the name of a clone's folder. */
  repositoriesNamed(context: SourceContext, folder: string): AsyncIterable<string>;
  /** The archives' recipe for a library that comes from `remote`. */
  recipe(context: SourceContext, library: string, remote: string): Promise<Recipe | undefined>;
  /** Only the recipe's list of files, if the archives take the library from one of `remotes`. */
  filesRecipe(context: SourceContext, library: string, remotes: string[]): Promise<Recipe | undefined>;
  /** The files that a package's recipes ship, if they fit it. Absent where whole repositories are vendored. */
  shippedFiles?(
    files: string[],
    layout: CodeLayout,
    read: (file: string) => Promise<Buffer>,
  ): Promise<string[] | undefined>;
  untaggedReleases: UntaggedReleases;
  knownNames(context: SourceContext, asker: string): Promise<string[]>;
  unknownHint: string;
}

/** What decides which of a package's files are its code. */
export interface CodeLayout {
  libraries: string[];
  recipes?: Record<string, Recipe>;
  loadPath?: string[];
  /** Its files come from a package archive, which ships only what its users need. */
  isPackaged?: boolean;
  hasBuildCommand?: boolean;
}

/** A package as it will be. Paths are from the top of the repository. */
export interface FinalPackage extends CodeLayout {
  name: string;
  path: string;
  /** Absent when its files are not in a commit. */
  tree: string | undefined;
  version: string | undefined;
  /** Its libraries that are in use, each with the version that it counts as. */
  provided: { library: string; version: string | undefined; requires: Record<string, string> }[];
}

/** A committed file that makes the packages usable. */
export interface Loader {
  fileName: string;
  isOurs(text: string): boolean;
  /** Whether an earlier release wrote it. It still works, but this one writes more. */
  isOfEarlierRelease(text: string): boolean;
  /** `packages` come dependencies first. Returns `previous` itself if nothing that matters has changed. */
  generate(
    scratchRepo: ScratchRepo,
    input: { folder: string; packages: FinalPackage[]; previous: string | undefined },
  ): Promise<string>;
}

/** A package on disk. `files` are the tracked ones, relative to `dir`. */
export interface BuildTarget extends CodeLayout {
  name: string;
  dir: string;
  files: string[];
}

export interface BuildJob {
  runtime: Runtime;
  target: BuildTarget;
  /** The folder of the loader. */
  directory: string;
  /** Runs the package's own CMake or Make. Absent where it has neither. */
  runOwnBuild?: () => Promise<void>;
  /** Runs a program in the package's folder, and throws if it fails, unless `tolerate` accepts its output. */
  run(
    command: [string, ...string[]],
    options?: { cwd?: string; env?: NodeJS.ProcessEnv; tolerate?: (output: string) => boolean },
  ): Promise<void>;
}

export interface Builder {
  env(all: BuildTarget[]): NodeJS.ProcessEnv;
  /** For a package with no build command. */
  compile(job: BuildJob): Promise<void>;
  /** After any build. */
  document(job: BuildJob): Promise<void>;
  /** Whether `document` makes files of this name. */
  isManual(path: string): boolean;
  /** Whether a file of this name is always a build's output. */
  isGenerated(path: string): boolean;
  /** Whether a file is native code that a package loads. Some packages compile theirs on first use. */
  isModule(path: string): boolean;
  isModuleSource(path: string): boolean;
  /** The source of a compiled file that would be loaded in its place. */
  sourceOf(path: string): string | undefined;
}

/** What a kind of code adds to plain vendoring. The generic ecosystem adds nothing. */
export interface Ecosystem {
  libraries?: LibraryRules;
  loader?: Loader;
  builder?: Builder;
}

export type EcosystemOf = (manifest: Manifest) => Promise<Ecosystem>;

/** What the manifest's `ecosystem` names. */
export interface EcosystemKind {
  open(manifest: Manifest): Ecosystem;
  /** The manifest that `init` writes. */
  starter(runtime: Runtime, cwd: string): Promise<string>;
}

/** Another tool's way of pinning a package repository. */
export interface PinFormat {
  /** The tool's pin file for a package repository in this folder. */
  find(folder: string): string | undefined;
  /** The content of a pin file for this commit, if the file's name is of this format. */
  spell(file: string, commit: string): string | undefined;
}
