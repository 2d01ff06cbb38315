import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { setImmediate as breathe } from 'node:timers/promises';
import { crc32, createGunzip } from 'node:zlib';

export type Compression = 'gz' | 'xz' | 'bz2' | 'lz';

const CHUNK = 1 << 16;
const MAGIC: [Compression, RegExp][] = [
  ['gz', /^1f8b08/],
  ['xz', /^fd377a585a00/],
  ['bz2', /^425a683[1-9](314159265359|177245385090)/],
  ['lz', /^4c5a495001/],
];

export function compressionOf(start: Buffer): Compression | undefined {
  return MAGIC.find(([, magic]) => magic.test(start.toString('hex', 0, 10)))?.[0];
}

/** A file, byte by byte, for the decoders that pull their input. */
class ByteSource {
  private readonly buffer = Buffer.alloc(CHUNK);
  private length = 0;
  private at = 0;

  constructor(private readonly descriptor: number) {}

  get ended(): boolean {
    if (this.at === this.length) [this.at, this.length] = [0, readSync(this.descriptor, this.buffer)];
    return this.length === 0;
  }

  readByte(): number {
    if (this.ended) throw new Error('it ends too early');
    return this.buffer[this.at++] ?? 0;
  }

  read(target: Buffer, offset: number, length: number): number {
    for (let index = 0; index < length; index++) target[offset + index] = this.readByte();
    return length;
  }

  take(length: number): Buffer {
    const bytes = Buffer.alloc(length);
    this.read(bytes, 0, length);
    return bytes;
  }
}

async function* bunzip(source: ByteSource): AsyncGenerator<Buffer> {
  const { default: Bunzip } = await import('seek-bzip');
  const full: Buffer[] = [];
  let [chunk, used] = [Buffer.alloc(CHUNK), 0];
  const writeByte = (byte: number) => {
    chunk[used++] = byte;
    if (used < CHUNK) return;
    full.push(chunk);
    [chunk, used] = [Buffer.alloc(CHUNK), 0];
  };
  // Parallel compressors write several streams one after another.
  while (!source.ended) {
    const stream = new Bunzip(source, { writeByte });
    while (stream._init_block()) {
      stream._read_bunzip();
      yield* full.splice(0);
      await breathe();
    }
    if (stream.reader.read(32) >>> 0 !== stream.streamCRC) throw new Error('its checksum is wrong');
  }
  yield chunk.subarray(0, used);
}

/** An lzip member is a 6-byte header, a raw LZMA stream with fixed properties, and a 20-byte trailer. */
async function* lunzip(source: ByteSource): AsyncGenerator<Buffer> {
  const { Decoder } = await import('lzma1/decoder');
  while (!source.ended) {
    const header = source.take(6);
    const coded = header[5] ?? 0;
    const base = 2 ** (coded & 31);
    if (compressionOf(header) !== 'lz' || base < 2 ** 12 || base > 2 ** 29)
      throw new Error('an lzip header is damaged');
    const lzmaHeader = Buffer.alloc(13, 0xff);
    lzmaHeader[0] = 0x5d;
    lzmaHeader.writeUInt32LE(base - (base / 16) * (coded >> 5), 1);

    const pending = [...lzmaHeader];
    const output: Buffer[] = [];
    let [checksum, size] = [0, 0];
    const writeBytes = (window: Uint8Array, offset: number, length: number) => {
      const bytes = Buffer.from(window.subarray(offset, offset + length));
      [checksum, size] = [crc32(bytes, checksum), size + length];
      output.push(bytes);
    };
    const decoder = new Decoder();
    decoder.initDecompression({ readByte: () => pending.shift() ?? source.readByte() }, { writeBytes });
    for (let result = 0, steps = 1; result === 0; steps++) {
      result = decoder.codeOneChunk();
      if (result < 0) throw new Error('its lzip data is damaged');
      if (result > 0) decoder.flush();
      if (output.length > 0) yield* output.splice(0);
      if (steps % 200_000 === 0) await breathe();
    }
    const trailer = source.take(20);
    if (trailer.readUInt32LE(0) !== checksum || trailer.readBigUInt64LE(4) !== BigInt(size))
      throw new Error('its checksum is wrong');
  }
}

async function* unxz(file: string): AsyncGenerator<Buffer> {
  const { XzReadableStream } = (await import('xz-decompress')).default;
  try {
    for await (const chunk of new XzReadableStream(
      Readable.toWeb(createReadStream(file)) as ReadableStream<Uint8Array>,
    ))
      yield Buffer.from(chunk);
  } catch (cause) {
    throw new Error('its xz data is damaged, or ends too early', { cause });
  }
}

/** A file's content in pieces, so that memory does not grow with its size. */
export async function* decompress(file: string, compression: Compression | undefined): AsyncGenerator<Buffer> {
  if (compression === undefined) return yield* createReadStream(file);
  if (compression === 'gz')
    return yield* pipeline(createReadStream(file), createGunzip({ chunkSize: CHUNK }), () => {});
  if (compression === 'xz') return yield* unxz(file);
  const descriptor = openSync(file, 'r');
  try {
    yield* (compression === 'lz' ? lunzip : bunzip)(new ByteSource(descriptor));
  } finally {
    closeSync(descriptor);
  }
}
