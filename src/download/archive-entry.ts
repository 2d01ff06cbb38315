/** One entry of an archive. A file's content must be read before the next entry is asked for. */
export type ArchiveEntry = { path: string } & (
  | { kind: 'file'; executable: boolean; size: number; content: AsyncIterable<Buffer> }
  | { kind: 'link' | 'hard-link'; target: string }
  | { kind: 'folder' }
);

/** From the paths of an archive's files to the place of each. A file that gets no place is dropped. */
export type Arrangement = (paths: string[]) => Map<string, string>;
