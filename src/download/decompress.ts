import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { crc32, createGunzip } from 'node:zlib';
import { unreachable } from '../support/invariants.js';
import { startProgram } from '../support/system/programs.js';
import { byteLimit, tooLarge } from './limits.js';

export type Compression = 'gz' | 'xz' | 'bz2' | 'lz' | 'zst';

const CHUNK = 1 << 16;
const MAGIC: [Compression, RegExp][] = [
  ['gz', /^1f8b08/],
  ['xz', /^fd377a585a00/],
  ['bz2', /^425a683[1-9](314159265359|177245385090)/],
  ['lz', /^4c5a495001/],
  ['zst', /^28b52ffd|^5[0-9a-f]2a4d18/],
];

export function compressionOf(start: Buffer): Compression | undefined {
  return MAGIC.find(([, magic]) => magic.test(start.toString('hex', 0, 10)))?.[0];
}

/**
 * Where a file ends, without the zeros with which tar pads its last block. Some of those zeros may belong to the data.
 */
function endOfData(bytes: Buffer): number {
  return bytes.findLastIndex((byte) => byte !== 0) + 1;
}

async function* bunzip(file: string): AsyncGenerator<Buffer> {
  const { default: Bunzip } = await import('seek-bzip');
  const full: Buffer[] = [];
  const mostChunks = byteLimit() / CHUNK;
  let chunk = Buffer.alloc(CHUNK);
  let used = 0;
  const writeByte = (byte: number) => {
    chunk[used++] = byte;
    if (used < CHUNK) return;
    if (full.push(chunk) > mostChunks) throw tooLarge('what it unpacks to');
    chunk = Buffer.alloc(CHUNK);
    used = 0;
  };
  const bytes = await readFile(file);
  const end = endOfData(bytes);
  let position = 0;
  const input = {
    readByte() {
      if (position >= bytes.length) throw new Error('its bzip2 data ends too early');
      return bytes.readUInt8(position++);
    },
    read(target: Buffer, offset: number, length: number) {
      const count = bytes.copy(target, offset, position, position + length);
      position += count;
      return count;
    },
    eof: () => position >= end,
  };
  // Parallel compressors write several streams one after another.
  Bunzip.decode(input, { writeByte }, true);
  yield* full;
  yield chunk.subarray(0, used);
}

const LZIP_HEADER = 6;
const LZIP_TRAILER = 20;

/** An lzip member is a header, a raw LZMA stream and a trailer. The trailer's last eight bytes give its length. */
function lzipMemberBefore(bytes: Buffer, end: number): Buffer | undefined {
  const length = end < LZIP_TRAILER || end > bytes.length ? 0 : Number(bytes.readBigUInt64LE(end - 8));
  const member = bytes.subarray(end - length, end);
  return length >= LZIP_HEADER + LZIP_TRAILER && length <= end && compressionOf(member) === 'lz' ? member : undefined;
}

function lzipMembers(bytes: Buffer): Buffer[] {
  const members: Buffer[] = [];
  const earliest = endOfData(bytes);
  const possibleEnds = Array.from({ length: 8 }, (_, zeros) => earliest + zeros);
  for (let end = possibleEnds.find((each) => lzipMemberBefore(bytes, each)) ?? bytes.length; end > 0; ) {
    const member = lzipMemberBefore(bytes, end);
    if (!member) throw new Error('its lzip data is damaged, or ends too early');
    members.unshift(member);
    end -= member.length;
  }
  return members;
}

/** The header that the .lzma format would give a member: lzip's fixed properties, its dictionary size, its length. */
function lzmaHeader(member: Buffer, size: bigint): Buffer {
  const coded = member.readUInt8(LZIP_HEADER - 1);
  const base = 2 ** (coded & 31);
  if (base < 2 ** 12 || base > 2 ** 29) throw new Error('an lzip header is damaged');
  const header = Buffer.alloc(13);
  header.writeUInt8(0x5d);
  header.writeUInt32LE(base - (base / 16) * (coded >> 5), 1);
  header.writeBigUInt64LE(size, 5);
  return header;
}

async function* lunzip(file: string): AsyncGenerator<Buffer> {
  const lzma = await import('lzma1');
  for (const member of lzipMembers(await readFile(file))) {
    const trailer = member.subarray(-LZIP_TRAILER);
    const size = trailer.readBigUInt64LE(4);
    // The decoder stops at the stated size, so a false one cannot fill the memory.
    if (size > byteLimit()) throw tooLarge('what it unpacks to');
    const stream = Buffer.concat([lzmaHeader(member, size), member.subarray(LZIP_HEADER, -LZIP_TRAILER)]);
    const content = Buffer.from(size === 0n ? [] : lzma.decompress(stream));
    if (crc32(content) !== trailer.readUInt32LE(0)) throw new Error('its checksum is wrong');
    yield content;
  }
}

async function* unzstd(file: string): AsyncGenerator<Buffer> {
  const { Decompress } = await import('fzstd');
  const ready: Buffer[] = [];
  const decoder = new Decompress((chunk) => ready.push(Buffer.from(chunk)));
  // A few bytes can stand for 128 KiB, so small pieces keep the memory bounded.
  for await (const piece of createReadStream(file, { highWaterMark: 4096 })) {
    decoder.push(piece);
    yield* ready.splice(0);
  }
  decoder.push(new Uint8Array(0), true);
  yield* ready;
}

async function* unxzWithProgram(file: string): AsyncGenerator<Buffer> {
  const child = startProgram('xz', ['--decompress', '--stdout', '--', file], { stdio: ['ignore', 'pipe', 'ignore'] });
  if (!child) throw new Error('it is damaged, or uses a check or a filter that needs the xz program');
  const ended = new Promise((resolve) => child.on('close', resolve).on('error', resolve));
  try {
    yield* child.stdout;
    if ((await ended) !== 0) throw new Error('its xz data is damaged, or ends too early');
  } finally {
    child.kill();
  }
}

/** The decoder that comes with Espalier knows neither SHA-256 checks nor filters such as x86. It says so before any output. */
async function* unxz(file: string): AsyncGenerator<Buffer> {
  const { XzReadableStream } = (await import('xz-decompress')).default;
  const input = Readable.toWeb(createReadStream(file)) as ReadableStream<Uint8Array>;
  let hasStarted = false;
  try {
    for await (const chunk of new XzReadableStream(input)) {
      hasStarted ||= chunk.length > 0;
      yield Buffer.from(chunk);
    }
  } catch (cause) {
    if (hasStarted) throw new Error('its xz data is damaged, or ends too early', { cause });
    yield* unxzWithProgram(file);
  }
}

/** A file's content in pieces. The decoders of bzip2 and lzip take a whole file at once, up to the size limit. */
export function decompress(file: string, compression: Compression | undefined): AsyncIterable<Buffer> {
  switch (compression) {
    case undefined:
      return createReadStream(file);
    case 'gz':
      return pipeline(createReadStream(file), createGunzip({ chunkSize: CHUNK }), () => {});
    case 'xz':
      return unxz(file);
    case 'bz2':
      return bunzip(file);
    case 'lz':
      return lunzip(file);
    case 'zst':
      return unzstd(file);
    default:
      return unreachable(compression);
  }
}
