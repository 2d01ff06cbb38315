import { remember } from '../support/collections.js';
import { present } from '../support/invariants.js';
import { isBinary } from '../support/text.js';

/* Whether one file came from another, judged by content as git judges a rename. Line ends do not count. */

/** Git's default: half of the larger file must be in the other one too. */
const ALIKE = 0.5;
/** Git compares lines, and cuts a longer one into pieces of this many bytes. */
const PIECE = 64;
const LF = 10;
const CR = 13;

export interface Fingerprint {
  size: number;
  /** By the hash of each distinct piece, how many of the file's bytes are such pieces. */
  pieces: Map<number, number>;
}

/** A file's content. One that has not been read can only be found equal to another. */
export interface Sample {
  id: string;
  fingerprint?: Fingerprint;
}

export function fingerprintOf(content: Buffer): Fingerprint {
  const isText = !isBinary(content);
  const fingerprint: Fingerprint = { size: 0, pieces: new Map() };
  let hash = 0;
  let length = 0;
  for (let at = 0; at < content.length; at++) {
    const byte = content.readUInt8(at);
    if (isText && byte === CR && content[at + 1] === LF) continue;
    hash = Math.imul(hash ^ (byte + 1), 16777619);
    length++;
    if (byte !== LF && length < PIECE && at < content.length - 1) continue;
    fingerprint.pieces.set(hash, (fingerprint.pieces.get(hash) ?? 0) + length);
    fingerprint.size += length;
    hash = 0;
    length = 0;
  }
  return fingerprint;
}

/** Returns a function that finds the `originals` that a file resembles, each with a likeness from 0.5 to 1. */
export function likenessTo<T>(originals: [T, Sample][]): (file: Sample) => Map<T, number> {
  const byId = new Map<string, T[]>();
  const byPiece = new Map<number, { index: number; bytes: number }[]>();
  for (const [index, [key, { id, fingerprint }]] of originals.entries()) {
    remember(byId, id, () => []).push(key);
    for (const [hash, bytes] of fingerprint?.pieces ?? []) remember(byPiece, hash, () => []).push({ index, bytes });
  }
  return ({ id, fingerprint }) => {
    const common = new Map<number, number>();
    for (const [hash, own] of fingerprint?.pieces ?? [])
      for (const { index, bytes } of byPiece.get(hash) ?? [])
        common.set(index, (common.get(index) ?? 0) + Math.min(own, bytes));
    const alike = new Map<T, number>();
    for (const [index, bytes] of common) {
      const [key, original] = present(originals[index], 'an original');
      const share = bytes / Math.max(fingerprint?.size ?? 0, original.fingerprint?.size ?? 0);
      if (share >= Math.max(ALIKE, alike.get(key) ?? 0)) alike.set(key, share);
    }
    for (const key of byId.get(id) ?? []) alike.set(key, 1);
    return alike;
  };
}

/** From a half to 1 for files that are alike, and otherwise 0. */
export function likeness(one: Sample | undefined, other: Sample | undefined): number {
  if (!one || !other) return 0;
  return one.id === other.id ? 1 : (likenessTo([[one, one]])(other).get(one) ?? 0);
}
