import { isUtf8 } from 'node:buffer';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import type { ArchiveEntry } from './archive-entry.js';

const MAX_LINK = 4096;

function nextEntry(zip: ZipFile): Promise<Entry | undefined> {
  return new Promise((resolve, reject) => {
    for (const event of ['entry', 'end', 'error']) zip.removeAllListeners(event);
    zip.on('entry', resolve).on('end', resolve).on('error', reject).readEntry();
  });
}

/** Info-ZIP writes UTF-8 names without setting the flag for them. Other names are in the old DOS code page. */
function nameOf({ fileNameRaw, generalPurposeBitFlag, extraFields }: Entry): string {
  const flags = isUtf8(fileNameRaw) ? generalPurposeBitFlag | 0x800 : generalPurposeBitFlag;
  return yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
}

/** yauzl checks sizes, but not checksums. */
async function* checkedContent(zip: ZipFile, entry: Entry): AsyncGenerator<Buffer> {
  let checksum = 0;
  const stream = await new Promise<NodeJS.ReadableStream>((resolve, reject) =>
    zip.openReadStream(entry, (error, opened) => (error ? reject(error) : resolve(opened))),
  );
  for await (const chunk of stream) {
    checksum = crc32(chunk, checksum);
    yield chunk as Buffer;
  }
  if (checksum !== entry.crc32) throw new Error(`the checksum of ${nameOf(entry)} is wrong`);
}

export async function* readZip(file: string): AsyncGenerator<ArchiveEntry> {
  const zip = await promisify<string, yauzl.Options, ZipFile>(yauzl.open)(file, {
    lazyEntries: true,
    decodeStrings: false,
    autoClose: false,
  });
  try {
    for (let entry = await nextEntry(zip); entry; entry = await nextEntry(zip)) {
      const path = nameOf(entry);
      const madeOnUnix = [3, 19].includes(entry.versionMadeBy >> 8);
      const mode = madeOnUnix ? entry.externalFileAttributes >>> 16 : 0;
      // The Finder adds this folder beside the real one.
      if (path.startsWith('__MACOSX/')) continue;
      if (entry.isEncrypted()) throw new Error(`the entry ${path} is encrypted`);
      if (path.endsWith('/')) yield { kind: 'folder', path };
      else if ((mode & 0o170000) === 0o120000 && entry.uncompressedSize <= MAX_LINK) {
        const parts: Buffer[] = [];
        for await (const chunk of checkedContent(zip, entry)) parts.push(chunk);
        yield { kind: 'link', path, target: Buffer.concat(parts).toString() };
      } else
        yield {
          kind: 'file',
          path,
          size: entry.uncompressedSize,
          executable: (mode & 0o100) !== 0,
          content: checkedContent(zip, entry),
        };
    }
  } finally {
    zip.close();
  }
}
