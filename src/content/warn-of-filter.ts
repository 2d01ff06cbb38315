import { posix } from 'node:path';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../git/plumbing/trees.js';
import { entryAt, MODE } from '../git/plumbing/trees.js';
import type { SourceContext } from '../sources/source.js';
import type { Filter } from '../state/manifest/manifest.js';
import type { KnownWarning } from '../state/plan-format.js';
import { isLegalPath } from '../support/legal-files.js';
import type { RawPath } from '../support/paths.js';
import { fromRaw, joinPath, normalisePath, toRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';
import type { Filtered } from './filter-tree.js';
import { matcher } from './filter-tree.js';

function likelyCause(pattern: string): string {
  if (/\\\w|\w\\/.test(pattern)) return '; folders are separated by /, on every system';
  return pattern.includes(',') ? '; several patterns are written [a, b]' : '';
}

function patternWarnings(
  { include = [], exclude = [] }: Filter,
  { offered, taken }: Filtered,
): Omit<KnownWarning, 'package'>[] {
  const matchesAny = (pattern: string, files: FileEntry[]) => {
    const matches = matcher([pattern]);
    return files.some(({ path }) => matches(fromRaw(path)));
  };
  const unmatched = (key: 'include' | 'exclude', patterns: string[]) =>
    patterns
      .filter((pattern) => !pattern.startsWith('!') && !matchesAny(pattern, offered))
      .map((pattern) => ({
        code: `${key}-unmatched` as const,
        message: `the ${key} pattern "${pattern}" matches no file${likelyCause(pattern)}`,
      }));
  // As in .gitignore, nothing can be taken back from inside a folder that an earlier pattern has matched.
  const uselessNegations = include.filter((pattern, index) => {
    if (!pattern.startsWith('!')) return false;
    const isIncludedAgain = matcher(include.slice(index + 1));
    const files = taken
      .map(({ file }) => file)
      .filter(({ path }) => !isLegalPath(path) && !isIncludedAgain(fromRaw(path)));
    return matchesAny(pattern.slice(1), files);
  });
  return [
    ...unmatched('include', include),
    // An exclusion may well match nothing, unless it looks like a slip.
    ...unmatched('exclude', exclude.filter(likelyCause)),
    ...uselessNegations.map((pattern) => ({
      code: 'include-negated' as const,
      message: `the include pattern "${pattern}" has no effect inside a folder that is included; put "${pattern.slice(1)}" under "exclude"`,
    })),
  ];
}

/** The links that lead to something in upstream, and to nothing in the package. */
async function findBrokenLinks(scratchRepo: ScratchRepo, root: string, filter: Filter, { tree, taken }: Filtered) {
  const broken: string[] = [];
  for (const { file, place } of taken.filter((each) => each.file.mode === MODE.link)) {
    const target = (await scratchRepo.read(file.id)).toString('latin1');
    const from = (path: RawPath) => normalisePath(posix.join(posix.dirname(path), target));
    const worksUpstream = await entryAt(scratchRepo, root, from(joinPath(toRaw(filter.subdir ?? ''), file.path)));
    // A licence that was carried from the top has replaced its link.
    const isLink = (await entryAt(scratchRepo, tree, place))?.mode === MODE.link;
    if (isLink && worksUpstream && !(await entryAt(scratchRepo, tree, from(place))))
      broken.push(fromRaw(`${place} -> ${target}`));
  }
  return broken;
}

/** Warns of a filter that does not do what it seems to say. */
export async function warnOfFilter(
  { scratchRepo, warn }: SourceContext,
  name: string,
  { root, filter, filtered }: { root: string; filter: Filter; filtered: Filtered },
): Promise<void> {
  for (const warning of patternWarnings(filter, filtered)) warn({ ...warning, package: name });
  const broken = await findBrokenLinks(scratchRepo, root, filter, filtered);
  if (broken.length === 0) return;
  const message = `these links point at files that are not vendored: ${listSome(broken)}; take their targets with "files", or leave the links out with "exclude"`;
  warn({ code: 'dangling-link', package: name, message });
}
