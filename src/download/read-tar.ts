import { Parser } from 'tar/parse';
import type { ReadEntry } from 'tar/read-entry';
import type { ArchiveEntry } from './archive-entry.js';

/** Whether a block is a tar header, by its checksum. Old archives have no magic word. */
export function isTarHeader(block: Buffer): boolean {
  if (block.length < 512) return false;
  const sum = block
    .subarray(0, 512)
    .reduce((total, byte, index) => total + (index >= 148 && index < 156 ? 32 : byte), 0);
  return sum === Number.parseInt(block.toString('latin1', 148, 156), 8);
}

/** `hasChecksum`: a checksum covers the whole stream, so an archive without its end blocks is still whole. */
export async function* readTar(chunks: AsyncIterator<Buffer>, hasChecksum: boolean): AsyncGenerator<ArchiveEntry> {
  const events: (ReadEntry | Buffer | 'end')[] = [];
  let failure: Error | undefined;
  let closed = hasChecksum;
  let drained = false;
  let parserDone = false;
  const parser = new Parser({ strict: true, zstd: false, brotli: false });
  parser.on('error', (error) => {
    failure ??= new Error(error.message.replace(/^\w+: /, ''));
  });
  parser.on('ignoredEntry', ({ path, type }: ReadEntry) => {
    failure ??= new Error(`the entry ${path} is of the kind ${type}, which is not supported`);
  });
  parser.on('nullBlock', () => {
    closed = true;
  });
  parser.on('eof', () => {
    parserDone = true;
  });
  parser.on('entry', (entry: ReadEntry) => {
    events.push(entry);
    entry.on('end', () => events.push('end')).on('data', (chunk) => events.push(chunk));
  });

  // The parser pushes. Feeding it one chunk at a time, and only on demand, bounds what it can buffer.
  async function next(): Promise<(typeof events)[number] | undefined> {
    while (events.length === 0 && !drained && !failure) {
      const { value, done } = await chunks.next();
      drained = Boolean(done);
      if (done) parser.end();
      else if (!parserDone) parser.write(value);
    }
    if (failure) throw failure;
    return events.shift();
  }
  async function* content(): AsyncGenerator<Buffer> {
    for (let event = await next(); Buffer.isBuffer(event); event = await next()) yield event;
  }

  for (let event = await next(); event !== undefined; event = await next()) {
    if (event === 'end' || Buffer.isBuffer(event)) continue;
    const { type, path, size, mode = 0, linkpath: target = '' } = event;
    if (/(^|\/)GNUSparseFile\.\d+\//.test(path))
      throw new Error(`the entry ${path} is a sparse file, which is not supported`);
    if (/^(File|OldFile|ContiguousFile)$/.test(type))
      yield { kind: 'file', path, size, executable: (mode & 0o100) !== 0, content: content() };
    else if (type === 'SymbolicLink' || type === 'Link')
      yield { kind: type === 'Link' ? 'hard-link' : 'link', path, target };
    // Devices and pipes have no form in git.
    else if (type === 'Directory' || type === 'GNUDumpDir') yield { kind: 'folder', path };
  }
  if (!closed) throw new Error('it ends too early');
}
