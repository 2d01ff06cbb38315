import type { MergeInput } from '../git/plumbing/merge-trees.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { TreeEdit } from '../git/plumbing/trees.js';
import { editTree, isRegular, listFiles } from '../git/plumbing/trees.js';
import type { RawPath } from '../support/paths.js';
import { isBinary } from '../support/text.js';

/* A copy that was made on Windows has other line ends than upstream. That is no edit to merge or to send. */

type LineEnds = 'lf' | 'crlf';

/** `undefined` for a binary file, and for one with mixed line ends or none. */
function lineEndsOf(content: Buffer): LineEnds | undefined {
  if (isBinary(content) || !content.includes('\n')) return undefined;
  if (!content.includes('\r\n')) return 'lf';
  return /(?<!\r)\n/.test(content.toString('latin1')) ? undefined : 'crlf';
}

export function withLineEnds(content: Buffer, ends: LineEnds): Buffer {
  return Buffer.from(content.toString('latin1').replace(/\r?\n/g, ends === 'lf' ? '\n' : '\r\n'), 'latin1');
}

interface Conversion {
  from: LineEnds;
  to: LineEnds;
}

/** The files whose line ends in `other` are wholly of the other kind than in `base`. */
async function findConverted(scratchRepo: ScratchRepo, base: string, other: string): Promise<Map<RawPath, Conversion>> {
  const originals = new Map((await listFiles(scratchRepo, base)).filter(isRegular).map(({ path, id }) => [path, id]));
  const converted = new Map<RawPath, Conversion>();
  for (const { path, id } of (await listFiles(scratchRepo, other)).filter(isRegular)) {
    const original = originals.get(path);
    if (original === undefined || original === id) continue;
    const [from, to] = (await Promise.all([scratchRepo.read(original), scratchRepo.read(id)])).map(lineEndsOf);
    if (from && to && from !== to) converted.set(path, { from, to });
  }
  return converted;
}

async function convert(
  scratchRepo: ScratchRepo,
  tree: string,
  conversionOf: (path: RawPath) => Conversion | undefined,
) {
  const edits: TreeEdit[] = [];
  for (const { path, mode, id } of (await listFiles(scratchRepo, tree)).filter(isRegular)) {
    const conversion = conversionOf(path);
    const content = conversion && (await scratchRepo.read(id));
    if (conversion && content && lineEndsOf(content) === conversion.from)
      edits.push([path, { mode, id: scratchRepo.write('blob', withLineEnds(content, conversion.to)) }]);
  }
  return editTree(scratchRepo, tree, edits);
}

/** A merge in which upstream's two sides have the user's line ends, in the files that the user has converted. */
export async function inOurLineEnds(scratchRepo: ScratchRepo, input: MergeInput): Promise<MergeInput> {
  const converted = await findConverted(scratchRepo, input.base, input.ours);
  if (converted.size === 0) return input;
  const known = new Set((await listFiles(scratchRepo, input.base)).map(({ path }) => path));
  // Where most files are converted, upstream's new and renamed ones are too.
  const [usual] = converted.size * 2 > known.size ? converted.values() : [];
  const conversionOf = (path: RawPath) => (known.has(path) ? converted.get(path) : usual);
  const base = await convert(scratchRepo, input.base, conversionOf);
  return { ...input, base, theirs: await convert(scratchRepo, input.theirs, conversionOf) };
}

/** An edited tree with upstream's line ends, in the files that the user has converted. */
export async function inUpstreamLineEnds(scratchRepo: ScratchRepo, pristine: string, edited: string): Promise<string> {
  const converted = await findConverted(scratchRepo, pristine, edited);
  return convert(scratchRepo, edited, (path) => {
    const conversion = converted.get(path);
    return conversion && { from: conversion.to, to: conversion.from };
  });
}
