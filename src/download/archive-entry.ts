/** One entry of an archive. A file's content must be read before the next entry is asked for. */
export type ArchiveEntry = { path: string } & (
  | { kind: 'file'; executable: boolean; size: number; content: AsyncIterable<Buffer> }
  | { kind: 'link' | 'hard-link'; target: string }
  | { kind: 'folder' }
);
