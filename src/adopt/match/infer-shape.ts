import { posix } from 'node:path';
import { matcher } from '../../content/filter-tree.js';
import { groupBy } from '../../support/collections.js';
import { isLegalPath } from '../../support/legal-files.js';
import { commonFolder } from '../../support/paths.js';
import { mentionOf } from '../../versions/parse-tag.js';

/* From the files that a copy holds to the keys that a person would have written for them. No I/O. */

/** The keys of a manifest entry. `files` is a list where all goes to the top. */
export interface Shape {
  subdir?: string;
  files?: string[] | Record<string, string>;
  include?: string[];
  exclude?: string[];
}

/** A pattern for a folder's files of one kind is worth writing for this many, and holds for later ones too. */
const FEWEST_FOR_GLOB = 3;

function escaped(path: string): string {
  return path.replace(/[\\*?[\]]/g, '\\$&');
}

function kindOf(path: string): string {
  return posix.basename(path).startsWith('.') ? '.*' : posix.extname(path) && `*${posix.extname(path)}`;
}

/** Files directly in `folder`, by kind, and the files under each of its folders. */
function split(paths: string[], folder: string): { kinds: Map<string, string[]>; folders: Map<string, string[]> } {
  const isDirect = (path: string) => !path.includes('/', folder.length);
  return {
    kinds: groupBy(paths.filter(isDirect), kindOf),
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
  const { kinds, folders } = split(paths, folder);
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
    result.patterns.push(...(isGlob ? [`/${escaped(folder)}${kind}`] : chosen.map((path) => `/${escaped(path)}`)));
    if (isGlob) result.extra.push(...rest);
  }
  for (const [inner, files] of folders) {
    const below = files.every(isChosen)
      ? { patterns: [`/${escaped(inner)}`], extra: [] }
      : patternsFor(files, isChosen, { loosely, folder: inner });
    result.patterns.push(...below.patterns);
    result.extra.push(...below.extra);
  }
  return result;
}

/** Licence files come by themselves, so those that the copy lacks must be named. */
function unwantedLicences(offered: string[], isTaken: (path: string) => boolean): string[] {
  return patternsFor(offered.filter(isLegalPath), (path) => !isTaken(path)).patterns.flatMap((pattern) =>
    pattern.startsWith('/*')
      ? offered.filter((path) => isLegalPath(path) && matcher([pattern])(path)).map((path) => `/${escaped(path)}`)
      : pattern,
  );
}

function unlessEmpty(patterns: string[]): string[] | undefined {
  return patterns.length > 0 ? [...new Set(patterns)] : undefined;
}

/** A licence in its usual place comes by itself, unless the package is shared. */
function isCarried([place, source]: [string, string]): boolean {
  return isLegalPath(place) && place === source;
}

/** The folder of upstream from which a file has kept its path, if it has. */
function prefixOf([place, source]: [string, string]): string | undefined {
  return `/${source}`.endsWith(`/${place}`) ? source.slice(0, -place.length) : undefined;
}

/** For a copy in upstream's own layout: a folder of it, with the shorter of what to take and what to leave. */
function asFilter(sources: Map<string, string>, upstream: string[]): Shape | undefined {
  const own = [...sources].filter((pair) => !isCarried(pair));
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
    exclude: unlessEmpty([...taken.extra.map((path) => `/${escaped(path)}`), ...licences]),
  };
}

function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1);
}

/** The destination with a star that gives all these files their new names, as `*.cpp` does for `*.c`. */
function renamedAlike(files: string[], places: Map<string, string>): string | undefined {
  const destinations = new Set(
    files.map((path) => {
      const place = posix.parse(places.get(path) ?? '');
      const isRenamed = place.name === posix.parse(path).name && place.ext !== posix.extname(path);
      return isRenamed ? posix.join(place.dir, `*${place.ext}`) : undefined;
    }),
  );
  return files.length > 1 && destinations.size === 1 ? [...destinations][0] : undefined;
}

/** Whole folders and kinds of files where the copy has them all in one place, and single files for the rest. */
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
  const { kinds, folders } = split(paths, folder);
  const direct = [...kinds].flatMap(([kind, files]): [string, string][] => {
    const together = kind && kind !== '.*' && files.length >= FEWEST_FOR_GLOB ? destinationOf(files) : undefined;
    if (together) return [[folder + kind, together]];
    const renamed = kind.startsWith('*') ? renamedAlike(files, places) : undefined;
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

function asFiles(mapping: [source: string, place: string][]): Shape['files'] {
  return mapping.every(([, place]) => place === './') ? mapping.map(([source]) => source) : Object.fromEntries(mapping);
}

function asMapping(sources: Map<string, string>, upstream: string[], shared: boolean): Shape {
  const named = [...sources].filter((pair) => shared || !isCarried(pair));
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
function asFilterWithRenames(sources: Map<string, string>, upstream: string[]): Shape | undefined {
  const [prefix] = [...groupBy(sources, prefixOf)].sort((a, b) => b[1].length - a[1].length)[0] ?? [];
  const renamed = [...sources].filter((pair) => prefixOf(pair) !== prefix && !isCarried(pair));
  if (prefix === undefined || !renamed.every(([, source]) => source.startsWith(prefix))) return undefined;
  const inSubdir = (source: string) => source.slice(prefix.length);
  const unrenamed = [...sources].map((pair) => (isCarried(pair) ? pair : ([inSubdir(pair[1]), pair[1]] as const)));
  const filter = asFilter(new Map(unrenamed), upstream);
  const files = Object.fromEntries([['./', './'], ...renamed.map(([place, source]) => [inSubdir(source), place])]);
  return filter && { ...filter, files };
}

function lengthOf({ files = [], include = [], exclude = [] }: Shape): number {
  return Object.keys(files).length + include.length + exclude.length;
}

/** Where upstream's own names hold the version, they will hold the next one too. */
function withVersionMarks(shape: Shape, version: string | undefined): Shape {
  const { files } = shape;
  if (!files || !version?.includes('.')) return shape;
  const marked = (text: string) => text.replace(mentionOf(version), '{version}');
  const pairs = Array.isArray(files) ? files.map((source) => [source, './']) : Object.entries(files);
  const mapping = pairs.map(([source = '', place = '']): [string, string] =>
    marked(source) === source ? [source, place] : [marked(source), marked(place)],
  );
  return { ...shape, files: asFiles(mapping) };
}

/** `sources` maps each file of the copy to upstream's path for it. `upstream` lists all of upstream's files. */
export function inferShape(
  sources: Map<string, string>,
  upstream: string[],
  { shared, version }: { shared: boolean; version?: string },
): Shape {
  // Among other files, a copy takes no more than it has. With upstream's README, it is a release that was unpacked there.
  const takesNewFiles =
    !shared || [...sources].some(([place, source]) => place === source && /^readme[^/]*$/i.test(place));
  const filter = takesNewFiles ? asFilter(sources, upstream) : undefined;
  if (filter) return filter;
  const mapping = asMapping(sources, upstream, shared);
  const mixed = takesNewFiles ? asFilterWithRenames(sources, upstream) : undefined;
  return withVersionMarks(mixed && lengthOf(mixed) < lengthOf(mapping) ? mixed : mapping, version);
}
