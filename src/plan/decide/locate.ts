import { groupBy } from '../../support/collections.js';
import type { RawPath } from '../../support/paths.js';
import { isWithin, joinPath } from '../../support/paths.js';
import { compareText } from '../../support/text.js';
import type { FileMatch, HostFiles } from './find-matches.js';
import { distinctiveFiles, filesAtHome, findMatches } from './find-matches.js';
import type { SoughtFile, SoughtPackage } from './sought.js';

/*
 * Decides which of the host's files are a package's. Where the lock puts the package, the lock is trusted. Anywhere
 * else a file must show by its content that it came from the package: a name is no evidence.
 */

/** Where each of upstream's files lies, by its name in the package. */
export type Places = Map<RawPath, RawPath>;

export interface PackageMove {
  places: Places;
  /** The folder that the files went to. */
  folder: RawPath;
  /** The files that went along, which the user had added to the package. */
  added: RawPath[];
  /** The other committed files in `folder`. */
  others: RawPath[];
  /** Other files that match one of the package's just as well as the file in `places` does. */
  rivals: RawPath[];
}

export type PackageLocation =
  /** `owned` are the names that the lock should list: those in `places`, and deleted ones whose homes are empty. */
  | { kind: 'present'; places: Places; owned: RawPath[] }
  /** `isFollowed`: the manifest names the new place, and that gives the package no file of anyone else's. */
  | ({ kind: 'moved'; isFollowed: boolean } & PackageMove)
  | ({ kind: 'ambiguous' } & PackageMove)
  | { kind: 'missing'; places: Places };

/** Whether enough of a package lies at home that no search of the repository could find it elsewhere. */
export function isAtHome(sought: SoughtPackage, listing: HostFiles): boolean {
  const atHome = filesAtHome(sought, listing);
  if (sought.locked.isShared) return sought.files.every((file) => !file.isOwned || atHome.has(file));
  const distinctive = [...distinctiveFiles(sought.files)];
  return atHome.size > 0 && distinctive.filter((file) => atHome.has(file)).length * 2 >= distinctive.length;
}

function isDeclared({ file, path }: FileMatch): boolean {
  return path === file.declared;
}

function keepsName({ file, path, folder }: FileMatch): boolean {
  return path === joinPath(folder, file.name);
}

/**
 * The moves, with the strongest evidence first. `rivals` match as well as the first does. `hasLeft` says that the
 * folder has moved as a whole.
 */
function chooseMoves(sought: SoughtPackage, listing: HostFiles, atHome: Set<SoughtFile>) {
  const { locked, declared } = sought;
  const distinctive = distinctiveFiles(sought.files);
  const isEvidence = (match: FileMatch) => {
    if (isDeclared(match)) return distinctive.has(match.file) || atHome.size > 0;
    if (!distinctive.has(match.file) || (!match.file.isWanted && atHome.size > 0)) return false;
    // Inside the package's own folder, a rename or a move is a local edit, unless it takes every file away from its
    // home.
    const isInOwnFolder = !locked.isShared && isWithin(match.folder, locked.folder);
    return !isInOwnFolder || (atHome.size === 0 && (keepsName(match) || declared.isShared));
  };
  const matches = findMatches(sought, listing, atHome);
  const byFolder = groupBy(matches.filter(isEvidence), ({ folder }) => folder);
  const votes = new Map([...byFolder].map(([folder, found]) => [folder, new Set(found.map(({ file }) => file)).size]));
  const votesFor = ({ folder }: FileMatch) => votes.get(folder) ?? 0;
  const compare = (a: FileMatch, b: FileMatch) =>
    Number(isEvidence(b)) - Number(isEvidence(a)) ||
    Number(isDeclared(b)) - Number(isDeclared(a)) ||
    votesFor(b) - votesFor(a) ||
    // A match with one of upstream's files outranks a match with a file that the user had added.
    Number(Boolean(b.file.pristine)) - Number(Boolean(a.file.pristine)) ||
    Number(keepsName(b)) - Number(keepsName(a)) ||
    b.likeness - a.likeness;
  // A match that is no evidence by itself counts only if other files have moved to the same folder.
  const goesAlong = (match: FileMatch) =>
    isDeclared(match) || keepsName(match) || (distinctive.has(match.file) && match.file.isWanted);
  const ranked = matches
    .filter((match) => isEvidence(match) || (votesFor(match) > 0 && goesAlong(match)))
    .sort((a, b) => compare(a, b) || compareText(a.path, b.path));

  // A folder moves as one, and only when more of it has gone than has stayed. Shared files go one by one.
  const [best] = ranked;
  const stayed = [...atHome].filter((file) => distinctive.has(file)).length;
  const hasLeft = best !== undefined && !locked.isShared && votesFor(best) > stayed;
  const moves = new Map<SoughtFile, FileMatch>();
  const taken = new Set<RawPath>();
  for (const match of ranked) {
    const isMove =
      locked.isShared || (hasLeft && match.folder === best.folder) || (declared.isShared && isDeclared(match));
    if (!isMove || moves.has(match.file) || taken.has(match.path)) continue;
    moves.set(match.file, match);
    taken.add(match.path);
  }
  const [first] = moves.values();
  const rivals = ranked.filter(
    (match) => match.file === first?.file && !taken.has(match.path) && compare(match, first) === 0,
  );
  return { moves: [...moves.values()], rivals: rivals.map(({ path }) => path), hasLeft };
}

export function locate(sought: SoughtPackage, listing: HostFiles): PackageLocation {
  const { locked, declared, files } = sought;
  const atHome = filesAtHome(sought, listing);
  const { moves, rivals, hasLeft } = chooseMoves(sought, listing, atHome);
  const isRewritten = (file: SoughtFile) => file.isOwned && !file.isReplaced && !hasLeft && listing.has(file.home);
  const staying = files.filter((file) => atHome.has(file) || isRewritten(file));
  const places: Places = new Map(staying.map(({ name, home }) => [name, home]));
  const [first] = moves;
  if (!first) {
    const hasFolder = !locked.isShared && [...listing.keys()].some((path) => isWithin(path, locked.folder));
    if (places.size === 0 && !hasFolder) return { kind: 'missing', places };
    const owned = files.filter(({ name, home, isOwned }) => places.has(name) || (isOwned && !listing.has(home)));
    return { kind: 'present', places, owned: owned.map(({ name }) => name) };
  }

  const knowsPristine = files.some(({ pristine }) => pristine);
  const upstreamMoves = moves.filter(({ file }) => file.pristine || !knowsPristine);
  for (const { file, path } of upstreamMoves) places.set(file.name, path);
  const { folder } = first;
  const added = moves.filter(({ file }) => !places.has(file.name)).map(({ path }) => path);
  const own = new Set([...places.values(), ...added]);
  const inFolder = [...listing].filter(([path]) => folder === '.' || isWithin(path, folder));
  const others = inFolder.filter(([path, { isUncommitted }]) => !isUncommitted && !own.has(path)).map(([path]) => path);
  const move = { places, folder, added, others, rivals };
  if (rivals.length > 0) return { kind: 'ambiguous', ...move };
  const isWhereDeclared =
    locked.isShared || declared.isShared ? upstreamMoves.every(isDeclared) : folder === declared.folder;
  return { kind: 'moved', ...move, isFollowed: isWhereDeclared && (declared.isShared || others.length === 0) };
}

/** A move that the manifest does not follow, and that therefore stops a plan. */
export function undeclaredMove(location: PackageLocation): PackageMove | undefined {
  return location.kind === 'ambiguous' || (location.kind === 'moved' && !location.isFollowed) ? location : undefined;
}
