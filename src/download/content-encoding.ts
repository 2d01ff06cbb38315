import { createReadStream, createWriteStream, rmSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { EspalierError, messageOf } from '../support/errors.js';
import { renamePatiently } from '../support/system/platform.js';
import { redact } from '../support/text.js';
import { compressionOf, decompress } from './decompress.js';
import { firstBytes, withinLimit } from './open-archive.js';

function decoded(file: string, encoding: string): AsyncIterable<Buffer> {
  if (encoding === 'zstd') return decompress(file, 'zst');
  const decoder = new Map([
    ['br', createBrotliDecompress],
    ['deflate', createInflate],
    ['gzip', createGunzip],
    ['x-gzip', createGunzip],
  ]).get(encoding);
  if (!decoder) throw new Error('that is not supported');
  return createReadStream(file).pipe(decoder());
}

/** Undoes the Content-Encoding of a downloaded file, in place. */
export async function undoContentEncoding(file: string, url: string, header = ''): Promise<void> {
  const encodings = header
    .toLowerCase()
    .split(/[\s,]+/)
    .filter((name) => !['', 'identity', 'none', 'utf-8', 'binary'].includes(name));
  for (const encoding of encodings.reverse()) {
    const plain = `${file}.decoded`;
    try {
      await pipeline(withinLimit(decoded(file, encoding), undefined), createWriteStream(plain));
    } catch (error) {
      if (error instanceof EspalierError) throw error;
      throw new EspalierError(
        'download-failed',
        `${redact(url)} came in the encoding "${encoding}", which cannot be undone: ${messageOf(error)}`,
        ['Try again, or use another source.'],
      );
    }
    // Some servers call a .tar.gz a tar in the encoding gzip. Its published digest is that of the .tar.gz.
    const isOwn =
      encoding.endsWith('gzip') &&
      /\.(t?gz|crate)$/i.test(new URL(url).pathname) &&
      compressionOf(firstBytes(plain)) !== 'gz';
    if (isOwn) rmSync(plain);
    else renamePatiently(plain, file);
  }
}
