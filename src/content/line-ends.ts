import { posix } from 'node:path';
import type { MergeInput } from '../git/plumbing/merge-trees.js';
import { objectId, type ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { TreeEdit } from '../git/plumbing/trees.js';
import { editTree, isRegular, listFiles } from '../git/plumbing/trees.js';
import type { RawPath } from '../support/paths.js';
import { isBinary } from '../support/text.js';
import { findRenames, pairWithOriginals } from './find-renames.js';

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

/** The ids that a file has as it is, and with either line end. */
export function idsInAnyLineEnds(content: Buffer): string[] {
  const converted = isBinary(content) ? [] : [withLineEnds(content, 'lf'), withLineEnds(content, 'crlf')];
  return [...new Set([content, ...converted].map((form) => objectId('blob', form)))];
}

/**
 * The line ends of a copy. An editor may have used others for the lines that it wrote. Then most of the unedited lines
 * decide.
 */
function lineEndsOfCopy(original: Buffer, copy: Buffer): LineEnds | undefined {
  const whole = lineEndsOf(copy);
  if (whole || isBinary(copy)) return whole;
  const known = new Set(original.toString('latin1').split(/\r?\n/));
  const ended = copy.toString('latin1').split('\n').slice(0, -1);
  const kept = ended.filter((line) => known.has(line.replace(/\r$/, '')));
  if (kept.length === 0) return undefined;
  return kept.filter((line) => line.endsWith('\r')).length * 2 > kept.length ? 'crlf' : 'lf';
}

interface LineEndChange {
  from: LineEnds;
  to: LineEnds;
  /** Where the user has the file, which may have been renamed. */
  path: RawPath;
}

/** The files whose line ends in `other` are of the other kind than in `base`, by their paths in `base`. */
async function findConverted(
  scratchRepo: ScratchRepo,
  base: string,
  other: string,
): Promise<Map<RawPath, LineEndChange>> {
  const converted = new Map<RawPath, LineEndChange>();
  for (const { original, file } of await pairWithOriginals(scratchRepo, base, other)) {
    if (original.id === file.id) continue;
    const content = await scratchRepo.read(original.id);
    const from = lineEndsOf(content);
    const to = from && lineEndsOfCopy(content, await scratchRepo.read(file.id));
    if (from && to && from !== to) converted.set(original.path, { from, to, path: file.path });
  }
  return converted;
}

/** Gives files of a tree other line ends. `isFit` may still refuse one by its content. */
async function convert(
  scratchRepo: ScratchRepo,
  tree: string,
  endsFor: (path: RawPath) => LineEnds | undefined,
  isFit: (path: RawPath, content: Buffer) => boolean = () => true,
) {
  const edits: TreeEdit[] = [];
  for (const { path, mode, id } of (await listFiles(scratchRepo, tree)).filter(isRegular)) {
    const ends = endsFor(path);
    const content = ends && (await scratchRepo.read(id));
    if (ends && content && isFit(path, content))
      edits.push([path, { mode, id: scratchRepo.write('blob', withLineEnds(content, ends)) }]);
  }
  return editTree(scratchRepo, tree, edits);
}

/** A merge in which upstream's two sides have the user's line ends, in the files that the user has converted. */
export async function inOurLineEnds(scratchRepo: ScratchRepo, input: MergeInput): Promise<MergeInput> {
  const converted = await findConverted(scratchRepo, input.base, input.ours);
  if (converted.size === 0) return input;
  const originals = await listFiles(scratchRepo, input.base);
  const renames = await findRenames(scratchRepo, originals, await listFiles(scratchRepo, input.theirs));
  const known = new Set([...originals.map(({ path }) => path), ...renames.keys()]);
  // Where most files are converted, upstream's new ones of the same types are too.
  const isUsual = converted.size * 2 > originals.length;
  const byType = new Map(isUsual ? [...converted].map(([path, each]) => [posix.extname(path), each]) : []);
  const conversionOf = (path: RawPath) =>
    known.has(path) ? converted.get(renames.get(path) ?? path) : byType.get(posix.extname(path));
  const isFit = (path: RawPath, content: Buffer) => {
    // With a carriage return in its first line, a script does not start.
    const isNewScript = !known.has(path) && content.toString('latin1', 0, 2) === '#!';
    return !isNewScript && lineEndsOf(content) === conversionOf(path)?.from;
  };
  const inOurs = (tree: string) => convert(scratchRepo, tree, (path) => conversionOf(path)?.to, isFit);
  return { ...input, base: await inOurs(input.base), theirs: await inOurs(input.theirs) };
}

/** An edited tree with upstream's line ends, in the files that the user has converted. */
export async function inUpstreamLineEnds(scratchRepo: ScratchRepo, pristine: string, edited: string): Promise<string> {
  const converted = await findConverted(scratchRepo, pristine, edited);
  const originalEnds = new Map([...converted.values()].map(({ path, from }) => [path, from]));
  return convert(scratchRepo, edited, (path) => originalEnds.get(path));
}
