import { posix } from 'node:path';
import type { FileEntry } from '../git/plumbing/trees.js';
import { groupBy } from '../support/collections.js';
import { EspalierError } from '../support/errors.js';
import type { RawPath } from '../support/paths.js';
import { ancestors, fromRaw, toRaw } from '../support/paths.js';
import { nearMatches } from '../support/suggest.js';
import { listSome } from '../support/text.js';
import type { FileRule } from './file-rules.js';
import { isFolderName, ruleFor, rulesOf } from './file-rules.js';

/** A file of upstream's, and its place in the package. */
export interface Mapped {
  file: FileEntry;
  place: RawPath;
}

function unmatched({ source }: FileRule, paths: string[]): EspalierError {
  const known = [...new Set(paths.flatMap((path) => [...ancestors(path).map((folder) => `${folder}/`), path]))];
  const sameName = known.filter((path) => posix.basename(path) === posix.basename(source));
  const near = [...new Set([...sameName, ...nearMatches(source, known, 5)])];
  return new EspalierError(
    'files-unmatched',
    `"${source}" in "files" matches nothing upstream${near.length > 0 ? `; the nearest are ${listSome(near)}` : ''}`,
    ['Correct "files". Upstream may have moved it in this version.'],
  );
}

function collision(place: string, first: string, second: string): EspalierError {
  return new EspalierError('files-collide', `"files" puts both ${first} and ${second} at ${place}`, [
    'Give one of them another destination, or leave it out with "exclude". A destination that is a folder ends in a slash.',
  ]);
}

function checkRule(rule: FileRule, paths: string[]): void {
  const taken = paths.filter((path) => rule.place(path) !== undefined);
  if (taken.length === 0) throw unmatched(rule, paths);
  if (isFolderName(rule.destination) || rule.isGlob || taken.includes(rule.source)) return;
  throw new EspalierError(
    'files-collide',
    `"${rule.source}" in "files" is a folder, and "${rule.destination}" names one file`,
    [`To keep it a folder, write "${rule.destination}/".`],
  );
}

/** Places upstream's files as `files` says. `isWanted` has the last word, and is told whether a file was named outright. */
export function mapFiles(
  files: FileEntry[],
  mapping: Record<string, string>,
  isWanted: (path: string, named: boolean) => boolean,
): Mapped[] {
  const rules = rulesOf(mapping);
  const paths = files.map(({ path }) => fromRaw(path));
  for (const rule of rules) checkRule(rule, paths);
  const candidates = files.flatMap((file) => {
    const path = fromRaw(file.path);
    const rule = ruleFor(rules, path);
    const place = rule?.place(path);
    const named = rule?.source === path;
    return place !== undefined && isWanted(path, named) ? { file, path, place, named } : [];
  });
  const placed = new Map<string, (typeof candidates)[number]>();
  for (const [place, rivals] of groupBy(candidates, (candidate) => candidate.place)) {
    const [winner, second] = rivals.some(({ named }) => named) ? rivals.filter(({ named }) => named) : rivals;
    if (winner && second) throw collision(place, winner.path, second.path);
    if (winner) placed.set(place, winner);
  }
  for (const [place, { path }] of placed) {
    const blocker = ancestors(place).flatMap((folder) => placed.get(folder) ?? [])[0];
    if (blocker) throw collision(blocker.place, blocker.path, `the folder of ${path}`);
  }
  return [...placed.values()].map(({ file, place }) => ({ file, place: toRaw(place) }));
}
