import { toRaw } from '../../support/paths.js';
import { git, quotePath, type Repo, withConfig } from './run-git.js';
import { NOBODY } from './scratch-repo.js';

export interface ImportedFile {
  mode: string;
  mark: number;
}

type StreamChunk = Buffer | string;
/** Streams one blob, and returns the mark that names it. */
type WriteBlob = (size: number, content: AsyncIterable<Buffer> | Buffer[]) => AsyncGenerator<StreamChunk, number>;

/** Streams files into one commit with no parent, date or author, so that the same files give the same commit. */
export async function importFiles(
  repo: Repo,
  ref: string,
  produce: (writeBlob: WriteBlob) => AsyncGenerator<StreamChunk, [path: string, file: ImportedFile][]>,
): Promise<void> {
  let marks = 0;
  const writeBlob: WriteBlob = async function* (size, content) {
    yield `blob\nmark :${++marks}\ndata ${size}\n`;
    let written = 0;
    for await (const chunk of content) {
      written += chunk.length;
      // Bytes past the stated size would be read as commands.
      if (written > size) break;
      yield chunk;
    }
    if (written !== size) throw new Error('an entry does not have the size that it states');
    return marks;
  };
  async function* stream(): AsyncGenerator<StreamChunk> {
    const files = yield* produce(writeBlob);
    yield `commit ${ref}\ncommitter ${NOBODY}\ndata 0\n`;
    yield files.map(([path, { mode, mark }]) => `M ${mode} :${mark} ${quotePath(toRaw(path))}\n`).join('');
    yield '\ndone\n';
  }
  const settings = ['core.ignoreCase=false', 'fastimport.unpackLimit=0', 'pack.compression=1'];
  await git(
    withConfig(repo, settings),
    ['fast-import', '--quiet', '--done', '--force', '--depth=0', '--big-file-threshold=1m'],
    { input: stream() },
  );
}
