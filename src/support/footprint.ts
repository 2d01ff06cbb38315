import type { RawPath } from './paths.js';
import { ancestors, fromRaw } from './paths.js';

/** A folder with all that is in it, or a set of files. Paths are from the top of the repository. */
export type Area = { folder: RawPath } | { files: RawPath[] };

/** The part of the repository that one package owns, or several together. */
export class Footprint {
  private constructor(
    private readonly folders: ReadonlySet<RawPath>,
    private readonly files: ReadonlySet<RawPath>,
    private readonly exceptions: Footprint[],
  ) {}

  static of(areas: Area[]): Footprint {
    const folders = areas.flatMap((area) => ('folder' in area ? area.folder : []));
    const files = areas.flatMap((area) => ('files' in area ? area.files : []));
    return new Footprint(new Set(folders), new Set(files), []);
  }

  /** A folder contains itself. A file contains nothing else, even where a folder has taken its place. */
  contains(path: RawPath): boolean {
    const isInside = this.files.has(path) || ['.', ...ancestors(path), path].some((folder) => this.folders.has(folder));
    return isInside && !this.exceptions.some((exception) => exception.contains(path));
  }

  minus(other: Footprint): Footprint {
    return new Footprint(this.folders, this.files, [...this.exceptions, other]);
  }

  /** Its folders and files as text, to name to git or to a person. */
  get paths(): string[] {
    return [...new Set([...this.folders, ...this.files])].map(fromRaw);
  }
}
