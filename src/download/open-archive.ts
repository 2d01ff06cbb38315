import { closeSync, createReadStream, createWriteStream, openSync, readSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { EspalierError, throwIfAborted } from '../support/errors.js';
import type { ArchiveEntry } from './archive-entry.js';
import { compressionOf, decompress } from './decompress.js';
import { byteLimit, tooLarge } from './limits.js';
import { isTarHeader, readTar } from './read-tar.js';
import { readZip } from './read-zip.js';

const ARCHIVE_NAME = /\.(tar(\.\w+)?|t[gxl]z|tbz2?|tzst|zip|crate)$/i;
const COMPRESSED_NAME = /\.(gz|xz|bz2|lz|zst)$/i;

export function firstBytes(file: string): Buffer {
  const descriptor = openSync(file, 'r');
  const bytes = Buffer.alloc(1024);
  const length = readSync(descriptor, bytes);
  closeSync(descriptor);
  return bytes.subarray(0, length);
}

export async function* withinLimit(
  chunks: AsyncIterable<Buffer>,
  signal: AbortSignal | undefined,
): AsyncGenerator<Buffer> {
  let total = 0;
  const limit = byteLimit();
  for await (const chunk of chunks) {
    throwIfAborted(signal);
    total += chunk.length;
    if (total > limit) throw tooLarge('what it unpacks to');
    yield chunk;
  }
}

function limited(file: string, signal: AbortSignal | undefined): AsyncGenerator<Buffer> {
  return withinLimit(decompress(file, compressionOf(firstBytes(file))), signal);
}

export function decompressTo(file: string, target: string, signal: AbortSignal | undefined): Promise<void> {
  return pipeline(limited(file, signal), createWriteStream(target));
}

function checkSingleFile(start: Buffer, name: string, compressed: boolean): void {
  const refuse = (problem: string) =>
    new EspalierError('archive-invalid', problem, [
      'Check the address: it must lead to the file itself. For a git repository, set "method: git".',
    ]);
  if (start.length === 0) throw refuse('it is empty');
  const page = /^\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*<(!doctype html|html|head|body)\b/i.test(
    start.toString().trimStart(),
  );
  if (page && !/\.x?html?$/i.test(name.replace(COMPRESSED_NAME, '')))
    throw refuse('it is an HTML page, not the file that was asked for');
  if (ARCHIVE_NAME.test(name) || (COMPRESSED_NAME.test(name) && !compressed)) {
    throw refuse('it is corrupt, or not an archive that can be read (tar, plain or in gz, xz, bz2, lz or zst; or zip)');
  }
}

/** The entries of a download, whose kind is known by its content. Anything that is no archive is one file, called `name`. */
export async function* openArchive(
  file: string,
  {
    name,
    whole: keepWhole,
    scratch,
    signal,
  }: { name: string; whole?: boolean; scratch: string; signal: AbortSignal | undefined },
): AsyncGenerator<ArchiveEntry> {
  const magic = firstBytes(file);
  if (keepWhole)
    return yield {
      kind: 'file',
      path: name,
      size: statSync(file).size,
      executable: false,
      content: createReadStream(file),
    };
  if (/^504b(0304|0506)/.test(magic.toString('hex', 0, 4))) return yield* readZip(file);
  const compressed = compressionOf(magic) !== undefined;
  const chunks = limited(file, signal);
  try {
    let start = Buffer.alloc(0);
    for (let part = await chunks.next(); !part.done; part = await chunks.next()) {
      start = Buffer.concat([start, part.value]);
      if (start.length >= 512) break;
    }
    const whole = (async function* () {
      yield start;
      yield* chunks;
    })();
    if (isTarHeader(start)) return yield* readTar(whole, compressed);
    checkSingleFile(start.subarray(0, 1024), name, compressed);
    // Git needs a file's size before its content.
    await pipeline(whole, createWriteStream(scratch));
    yield {
      kind: 'file',
      path: name.replace(COMPRESSED_NAME, ''),
      size: statSync(scratch).size,
      executable: false,
      content: createReadStream(scratch),
    };
  } finally {
    await chunks.return(undefined);
  }
}
