import { posix } from 'node:path';
import { matcher } from '../../content/filter-tree.js';
import { groupBy } from '../../support/collections.js';
import { isLegalPath } from '../../support/legal-files.js';
import { commonFolder } from '../../support/paths.js';
import { mentionOf } from '../../versions/parse-tag.js';

/* Infers the `subdir`, `files`, `include` and `exclude` that a person would have written for a copy's files. No I/O. */

/** The keys of a manifest entry. `files` is a list if every file goes to the top of the package. */
export interface FilterKeys {
  subdir?: string;
  files?: string[] | Record<string, string>;
  include?: string[];
  exclude?: string[];
}

/**
 * A glob is worth writing for this many files of one kind in a folder. It also takes those that upstream adds later.
 */
const FEWEST_FOR_GLOB = 3;

function escapeGlob(path: string): string {
  return path.replace(/[\\*?[\]]/g, '\\$&');
}

/** The glob for files like this one: `*.c`, or `.*` for a hidden file. Empty for a file with no extension. */
function globOfKind(path: string): string {
  return posix.basename(path).startsWith('.') ? '.*' : posix.extname(path) && `*${posix.extname(path)}`;
}

/** Groups the files directly in `folder` by their kind, and the deeper ones by their subfolder. */
function groupContents(
  paths: string[],
  folder: string,
): { kinds: Map<string, string[]>; folders: Map<string, string[]> } {
  const isDirect = (path: string) => !path.includes('/', folder.length);
  return {
    kinds: groupBy(paths.filter(isDirect), globOfKind),
    folders: groupBy(
      paths.filter((path) => !isDirect(path)),
      (path) => path.slice(0, path.indexOf('/', folder.length) + 1),
    ),
  };
}

/** Patterns that match the chosen paths. `extra` are the other paths that their globs match too. */
function patternsFor(
  paths: string[],
  isChosen: (path: string) => boolean,
  { loosely = false, folder = '' } = {},
): { patterns: string[]; extra: string[] } {
  const result = { patterns: [] as string[], extra: [] as string[] };
  const { kinds, folders } = groupContents(paths, folder);
  for (const [kind, files] of kinds) {
    const chosen = files.filter(isChosen);
    const rest = files.filter((path) => !isChosen(path));
    // In these patterns `/.*` takes folders too.
    const takesTooMuch =
      kind === '.*' &&
      [...folders].some(([inner, below]) => posix.basename(inner).startsWith('.') && !below.every(isChosen));
    const isGlob =
      kind &&
      !takesTooMuch &&
      chosen.length >= FEWEST_FOR_GLOB &&
      (loosely ? rest.length < chosen.length : rest.length === 0);
    result.patterns.push(
      ...(isGlob ? [`/${escapeGlob(folder)}${kind}`] : chosen.map((path) => `/${escapeGlob(path)}`)),
    );
    if (isGlob) result.extra.push(...rest);
  }
  for (const [inner, files] of folders) {
    const below = files.every(isChosen)
      ? { patterns: [`/${escapeGlob(inner)}`], extra: [] }
      : patternsFor(files, isChosen, { loosely, folder: inner });
    result.patterns.push(...below.patterns);
    result.extra.push(...below.extra);
  }
  return result;
}

/** Licence files are vendored without being asked for, so those that the copy lacks must be excluded by name. */
function unwantedLicences(offered: string[], isTaken: (path: string) => boolean): string[] {
  return patternsFor(offered.filter(isLegalPath), (path) => !isTaken(path)).patterns.flatMap((pattern) =>
    pattern.startsWith('/*')
      ? offered.filter((path) => isLegalPath(path) && matcher([pattern])(path)).map((path) => `/${escapeGlob(path)}`)
      : pattern,
  );
}

function unlessEmpty(patterns: string[]): string[] | undefined {
  return patterns.length > 0 ? [...new Set(patterns)] : undefined;
}

/** A licence file in its usual place is vendored without being asked for, unless the package is shared. */
function isAutomaticLicence([place, source]: [string, string]): boolean {
  return isLegalPath(place) && place === source;
}

/** The upstream folder below which a file has the same path as in the copy, if there is one. */
function prefixOf([place, source]: [string, string]): string | undefined {
  return `/${source}`.endsWith(`/${place}`) ? source.slice(0, -place.length) : undefined;
}

/** For a copy in upstream's own layout: a `subdir`, with `include` or `exclude`, whichever is shorter. */
function asFilter(sources: Map<string, string>, upstream: string[]): FilterKeys | undefined {
  const own = [...sources].filter((pair) => !isAutomaticLicence(pair));
  const prefixes = new Set(own.map(prefixOf));
  const [prefix = '', rival] = [...prefixes];
  if (prefixes.has(undefined) || rival !== undefined) return undefined;
  const offered = upstream.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
  const isTaken = (path: string) => sources.has(path);
  const licences = unwantedLicences([...offered, ...upstream], isTaken);
  const code = offered.filter((path) => !isLegalPath(path));
  const left = patternsFor(code, (path) => !isTaken(path)).patterns;
  const taken = patternsFor(code, isTaken, { loosely: true });
  const subdir = prefix.slice(0, -1) || undefined;
  // A copy of much of upstream is "all but these", and wants the files that later versions add.
  const bias = own.length * 3 >= code.length && taken.patterns.some((pattern) => pattern.endsWith('/')) ? 2 : 1;
  if (left.length <= bias * (taken.patterns.length + taken.extra.length))
    return { subdir, exclude: unlessEmpty([...left, ...licences]) };
  // Files that were picked one by one go under "files", which stops the plan if upstream moves one.
  if (taken.patterns.every((pattern) => !/\*|\/$/.test(pattern))) return undefined;
  return {
    subdir,
    include: taken.patterns,
    exclude: unlessEmpty([...taken.extra.map((path) => `/${escapeGlob(path)}`), ...licences]),
  };
}

function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1);
}

/** The destination with a star that gives all these files their new names, as `*.cpp` does for `*.c`. */
function commonRenaming(files: string[], places: Map<string, string>): string | undefined {
  const destinations = new Set(
    files.map((path) => {
      const copied = places.get(path);
      if (copied === undefined) return undefined;
      const place = posix.parse(copied);
      const isRenamed = place.name === posix.parse(path).name && place.ext !== posix.extname(path);
      return isRenamed ? posix.join(place.dir, `*${place.ext}`) : undefined;
    }),
  );
  return files.length > 1 && destinations.size === 1 ? [...destinations][0] : undefined;
}

/**
 * Maps a whole folder, or a kind of file, at once if the copy has all of it in one place. Maps the rest file by file.
 */
function mappingFor(paths: string[], places: Map<string, string>, folder = ''): [source: string, place: string][] {
  const destinationOf = (files: string[]) => {
    const destinations = new Set(
      files.map((path) => {
        const place = places.get(path);
        const below = path.slice(folder.length);
        return `/${place}`.endsWith(`/${below}`) && place !== undefined
          ? place.slice(0, -below.length) || './'
          : undefined;
      }),
    );
    return destinations.size === 1 ? [...destinations][0] : undefined;
  };
  const whole = folder && paths.length > 1 ? destinationOf(paths) : undefined;
  if (whole) return [[folder, whole]];
  const { kinds, folders } = groupContents(paths, folder);
  const direct = [...kinds].flatMap(([kind, files]): [string, string][] => {
    const together = kind && kind !== '.*' && files.length >= FEWEST_FOR_GLOB ? destinationOf(files) : undefined;
    if (together) return [[folder + kind, together]];
    const renamed = kind.startsWith('*') ? commonRenaming(files, places) : undefined;
    if (renamed) return [[folder + kind, renamed]];
    return files.flatMap((path): [string, string][] => {
      const place = places.get(path);
      return place === undefined
        ? []
        : [[path, posix.basename(place) === posix.basename(path) ? folderOf(place) || './' : place]];
    });
  });
  return [...direct, ...[...folders].flatMap(([inner, files]) => mappingFor(files, places, inner))];
}

function asFiles(mapping: [source: string, place: string][]): FilterKeys['files'] {
  return mapping.every(([, place]) => place === './') ? mapping.map(([source]) => source) : Object.fromEntries(mapping);
}

function asMapping(sources: Map<string, string>, upstream: string[], shared: boolean): FilterKeys {
  const named = [...sources].filter((pair) => shared || !isAutomaticLicence(pair));
  const mapping = mappingFor(upstream, new Map(named.map(([place, source]) => [source, place])));
  const written = mapping.map(([source]) => source);
  const common = commonFolder(folderOf(written[0] ?? '').slice(0, -1), written);
  const subdir = mapping.length >= FEWEST_FOR_GLOB && common !== '.' ? common : undefined;
  const inSubdir = (source: string) => (subdir ? source.slice(subdir.length + 1) || './' : source);
  // A pattern for a licence at the top also names that of `subdir`.
  const held = new Set([...sources.values(), ...named.map(([, source]) => inSubdir(source))]);
  return {
    subdir,
    files: asFiles(mapping.map(([source, place]) => [inSubdir(source), place])),
    exclude: shared ? undefined : unlessEmpty(unwantedLicences(upstream, (path) => held.has(path))),
  };
}

/** For a copy in upstream's own layout but for a few files: a filter, and those files by name. */
function asFilterWithRenames(sources: Map<string, string>, upstream: string[]): FilterKeys | undefined {
  const [prefix] = [...groupBy(sources, prefixOf)].sort((a, b) => b[1].length - a[1].length)[0] ?? [];
  const renamed = [...sources].filter((pair) => prefixOf(pair) !== prefix && !isAutomaticLicence(pair));
  if (prefix === undefined || !renamed.every(([, source]) => source.startsWith(prefix))) return undefined;
  const inSubdir = (source: string) => source.slice(prefix.length);
  const unrenamed = [...sources].map((pair) =>
    isAutomaticLicence(pair) ? pair : ([inSubdir(pair[1]), pair[1]] as const),
  );
  const filter = asFilter(new Map(unrenamed), upstream);
  const files = Object.fromEntries([['./', './'], ...renamed.map(([place, source]) => [inSubdir(source), place])]);
  return filter && { ...filter, files };
}

function patternCount({ files = [], include = [], exclude = [] }: FilterKeys): number {
  return Object.keys(files).length + include.length + exclude.length;
}

/** Writes `{version}` where upstream's file names hold the version, since they will hold the next one too. */
function withVersionPlaceholders(shape: FilterKeys, version: string | undefined): FilterKeys {
  const { files } = shape;
  if (!files || !version?.includes('.')) return shape;
  const marked = (text: string) => text.replace(mentionOf(version), '{version}');
  const pairs = Array.isArray(files) ? files.map((source): [string, string] => [source, './']) : Object.entries(files);
  const mapping = pairs.map(([source, place]): [string, string] =>
    marked(source) === source ? [source, place] : [marked(source), marked(place)],
  );
  return { ...shape, files: asFiles(mapping) };
}

/** `sources` maps each file of the copy to upstream's path for it. `upstream` lists all of upstream's files. */
export function inferShape(
  sources: Map<string, string>,
  upstream: string[],
  { shared, version }: { shared: boolean; version?: string },
): FilterKeys {
  // A shared package takes only the files that it has now. The exception is one with upstream's README, which is a
  // whole release that was unpacked there.
  const takesNewFiles =
    !shared || [...sources].some(([place, source]) => place === source && /^readme[^/]*$/i.test(place));
  const filter = takesNewFiles ? asFilter(sources, upstream) : undefined;
  if (filter) return filter;
  const mapping = asMapping(sources, upstream, shared);
  const mixed = takesNewFiles ? asFilterWithRenames(sources, upstream) : undefined;
  return withVersionPlaceholders(mixed && patternCount(mixed) < patternCount(mapping) ? mixed : mapping, version);
}
