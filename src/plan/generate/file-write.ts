/** A file that is written whole, with the packages. `content` is undefined to delete it. */
export interface FileWrite {
  path: string;
  before: Buffer | undefined;
  content: Buffer | undefined;
  /** What git stores for `content`, in the scratch repository. Default: the same bytes. */
  blob?: string;
  /** The package whose commit takes the file. */
  package?: string;
}
