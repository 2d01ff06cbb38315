import { posix } from 'node:path';
import type { FileEntry } from '../git/plumbing/trees.js';
import type { ErrorCode } from '../support/codes.js';
import { groupBy } from '../support/collections.js';
import { EspalierError } from '../support/errors.js';
import type { RawPath } from '../support/paths.js';
import { ancestors, fromRaw, toRaw } from '../support/paths.js';
import { nearMatches } from '../support/suggest.js';
import { listSome } from '../support/text.js';
import type { FileRule, FileRules } from './file-rules.js';
import { isFolderName } from './file-rules.js';

/** A file of upstream's, and its place in the package. */
export interface Mapped {
  file: FileEntry;
  place: RawPath;
}

/** A fault in one entry of `files`. `source` is that entry's, as the manifest has it. */
export class MappingError extends EspalierError {
  readonly source: string;

  constructor({ written }: FileRule, code: ErrorCode, message: string, hint: string) {
    super(code, message, [hint]);
    this.source = written;
  }
}

function unmatched(rule: FileRule, paths: string[]): EspalierError {
  const { source } = rule;
  const known = [...new Set(paths.flatMap((path) => [...ancestors(path).map((folder) => `${folder}/`), path]))];
  const sameName = known.filter((path) => posix.basename(path) === posix.basename(source));
  const near = [...new Set([...sameName, ...nearMatches(source, known, 5)])];
  return new MappingError(
    rule,
    'files-unmatched',
    `"${source}" in "files" matches nothing upstream${near.length > 0 ? `; the nearest are ${listSome(near)}` : ''}`,
    'Correct "files" in the manifest, and run the same command again. Upstream may have moved it in this version.',
  );
}

function collision(rule: FileRule, place: string, first: string, second: string): EspalierError {
  return new MappingError(
    rule,
    'files-collide',
    `"files" puts both ${first} and ${second} at ${place}`,
    'Give one of them another destination, or leave it out with "exclude". A destination that is a folder ends in a slash.',
  );
}

/** A star may match nothing, or only dots. */
function checkPlace(rule: FileRule, path: string, place: string): void {
  if (!place.split('/').some((name) => /^\.{0,2}$/.test(name))) return;
  const message = `"files" gives ${path} the place "${place}", which is no name for a file`;
  throw new MappingError(rule, 'files-collide', message, 'Leave it out with "exclude", or give it a place of its own.');
}

function checkRules(rules: FileRules, paths: string[]): void {
  const used = new Set(paths.flatMap((path) => rules.taking(path)));
  const files = new Set(paths);
  for (const rule of rules.all) {
    if (!used.has(rule)) throw unmatched(rule, paths);
    if (isFolderName(rule.destination) || rule.isGlob || files.has(rule.source)) continue;
    throw new MappingError(
      rule,
      'files-collide',
      `"${rule.source}" in "files" is a folder, and "${rule.destination}" names one file`,
      `To keep it a folder, write "${rule.destination}/".`,
    );
  }
}

/** Places upstream's files as `files` says. `isWanted` has the last word, and is told whether a file was named outright. */
export function mapFiles(
  files: FileEntry[],
  rules: FileRules,
  isWanted: (path: string, named: boolean) => boolean,
): Mapped[] {
  const paths = files.map(({ path }) => fromRaw(path));
  checkRules(rules, paths);
  const candidates = files.flatMap((file) => {
    const path = fromRaw(file.path);
    const [rule] = rules.taking(path);
    const place = rule?.place(path);
    const named = rule?.source === path;
    if (!rule || place === undefined || !isWanted(path, named)) return [];
    checkPlace(rule, path, place);
    return { file, path, place, named, rule };
  });
  const placed = new Map<string, (typeof candidates)[number]>();
  for (const [place, rivals] of groupBy(candidates, (candidate) => candidate.place)) {
    const [winner, second] = rivals.some(({ named }) => named) ? rivals.filter(({ named }) => named) : rivals;
    if (winner && second) throw collision(second.rule, place, winner.path, second.path);
    if (winner) placed.set(place, winner);
  }
  for (const [place, { path, rule }] of placed) {
    const blocker = ancestors(place).flatMap((folder) => placed.get(folder) ?? [])[0];
    if (blocker) throw collision(rule, blocker.place, blocker.path, `the folder of ${path}`);
  }
  return [...placed.values()].map(({ file, place }) => ({ file, place: toRaw(place) }));
}
