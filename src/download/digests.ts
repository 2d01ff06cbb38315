import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { EspalierError } from '../support/errors.js';
import { redact } from '../support/text.js';

/** What a server says that a file's digest is. */
export interface StatedDigest {
  algorithm: string;
  hex: string;
}

const STRONGEST_FIRST = ['sha512', 'sha384', 'sha256', 'sha224', 'sha1', 'md5'];

/** The best of those that can be checked. */
export function strongestDigest(digests: StatedDigest[]): StatedDigest | undefined {
  return STRONGEST_FIRST.map((name) => digests.find(({ algorithm, hex }) => algorithm === name && hex)).find(Boolean);
}

export function digestOf(bytes: Buffer | string): string {
  return createHash('sha256').update(bytes).digest('hex');
}

export async function digestFile(file: string, algorithm = 'sha256'): Promise<string> {
  const hash = createHash(algorithm);
  for await (const chunk of createReadStream(file)) hash.update(chunk);
  return hash.digest('hex');
}

export async function checkStatedDigest(file: string, url: string, { algorithm, hex }: StatedDigest): Promise<void> {
  const found = await digestFile(file, algorithm);
  if (found === hex.toLowerCase()) return;
  throw new EspalierError(
    'digest-mismatch',
    `${redact(url)} has the ${algorithm} digest ${found}, but its server lists ${hex}`,
    ['The file was damaged or replaced on its way. Try again, or use another server.'],
  );
}

export function checkExpectedDigest(
  { url, expected }: { url: string; expected?: string },
  { sha256, served }: { sha256: string; served?: string },
): void {
  if (expected === undefined || expected === sha256 || expected === served) return;
  throw new EspalierError(
    'digest-mismatch',
    `${redact(url)} has the sha256 digest ${sha256}, but ${expected} was expected`,
    ['The content has changed or been tampered with. If the new content is right, set "sha256" to its digest.'],
  );
}
