import { sourcePathsOf } from '../../content/path-map.js';
import { filesOf, type Placed, samePlace } from '../../git/plumbing/placed.js';
import { folderAt, readTree } from '../../git/plumbing/trees.js';
import { commandToExclude } from '../../state/hint-commands.js';
import type { Change } from '../../state/plan-format.js';
import { findTwins, whyNotPortable } from '../../support/file-names.js';
import { ancestors, fromRaw, isWithin, joinPath, pathFrom, type RawPath, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { footprintBefore, type Step } from '../step.js';

/* Warnings of the names that a teammate on Windows or macOS cannot check out. They are given on every system. */

/** A package whose files a step writes. */
interface WrittenPackage {
  change: Change;
  place: Placed;
  files: RawPath[];
  /** Its files, and every folder on the way to them. */
  paths: Set<RawPath>;
}

/** Whether a path is the package's folder or one above it, and so is named by the manifest, not by upstream. */
function isChosenByUser({ place }: WrittenPackage, path: RawPath): boolean {
  return isWithin(toRaw(place.path), path);
}

function excludeCommand({ change, place, files }: WrittenPackage, unwanted: RawPath[]): string {
  const sourceOf = sourcePathsOf(change.to ?? {});
  // With `files`, a folder of the package need not be one of upstream's.
  const paths = change.to?.files ? files.filter((file) => unwanted.some((path) => isWithin(file, path))) : unwanted;
  const sources = paths.map((path) => sourceOf(pathFrom(toRaw(place.path), path)));
  return commandToExclude(change.name, change.to?.exclude, sources);
}

function warnOfUnportable({ warn }: PlanContext, written: WrittenPackage): void {
  const reasons = new Map<RawPath, string>();
  for (const path of written.paths) {
    const reason = whyNotPortable(path);
    if (reason && !ancestors(path).some((folder) => reasons.has(folder))) reasons.set(path, reason);
  }
  if (reasons.size === 0) return;
  const paths = [...reasons.keys()];
  const names = listSome([...reasons].map(([path, reason]) => `${fromRaw(path)} (${reason})`));
  const advice = paths.some((path) => isChosenByUser(written, path))
    ? 'give the package another "path"'
    : `to leave ${paths.length === 1 ? 'it' : 'them'} out: ${excludeCommand(written, paths)}`;
  const message = `a clone on another system cannot check out ${names}; ${advice}`;
  warn({ code: 'name-not-portable', package: written.change.name, message });
}

/** `others` are the paths that lie beside the package's afterwards. */
function warnOfTwins({ warn }: PlanContext, written: WrittenPackage, others: RawPath[]): void {
  const { change, paths } = written;
  const files = new Set(written.files);
  const collisions = findTwins([...others, ...paths]).filter((twins) => twins.some((path) => paths.has(path)));
  // Two of upstream's own folders just become one, which harms nobody.
  const harmful = collisions.filter((twins) => twins.some((path) => files.has(path) || !paths.has(path)));
  const named = new Set(harmful.flat());
  const outermost = harmful.filter((twins) => !twins.flatMap(ancestors).some((folder) => named.has(folder)));
  if (outermost.length === 0) return;
  const unwanted = outermost.flatMap((twins) => {
    const own = twins.filter((path) => paths.has(path));
    return own.length < twins.length ? own : own.slice(1);
  });
  const advice = outermost.flat().some((path) => isChosenByUser(written, path))
    ? 'spell "path" or "directory" as the rest of the repository does'
    : `to keep one of each: ${excludeCommand(written, unwanted)}`;
  const names = listSome(outermost.map((twins) => twins.map(fromRaw).join(' and ')));
  const message = `names differ only in case or in how an accent is written, so macOS and Windows take them for one: ${names}; ${advice}`;
  warn({ code: 'case-collision', package: change.name, message });
}

/** The files and folders on the way to a package's own. In a shared folder, that is all of them. */
function outerPaths(written: WrittenPackage): RawPath[] {
  return [...written.paths].filter((path) => written.place.files || isChosenByUser(written, path));
}

/** What the last commit holds in these folders. */
async function committedIn({ scratchRepo }: PlanContext, headTree: string, folders: Set<RawPath>): Promise<RawPath[]> {
  const lists = [...folders].map(async (folder) => {
    const tree = folder === '' ? headTree : await folderAt(scratchRepo, headTree, folder);
    return tree ? [...(await readTree(scratchRepo, tree)).keys()].map((name) => joinPath(folder, name)) : [];
  });
  return (await Promise.all(lists)).flat();
}

export async function warnOfNames(context: PlanContext, steps: Step[], headTree: string): Promise<void> {
  const packages: WrittenPackage[] = [];
  for (const { change, before, result: place } of steps) {
    if (!place || samePlace(place, before.committed)) continue;
    const files = [...(await filesOf(context.scratchRepo, [place])).keys()];
    packages.push({ change, place, files, paths: new Set(files.flatMap((file) => [...ancestors(file), file])) });
  }
  const outer = packages.flatMap(outerPaths);
  const leaving = footprintBefore(steps);
  const committed = await committedIn(context, headTree, new Set(['', ...outer.flatMap(ancestors)]));
  const others = findTwins([...committed.filter((path) => !leaving.contains(path)), ...outer]).flat();
  for (const written of packages) {
    warnOfUnportable(context, written);
    warnOfTwins(context, written, others);
  }
}
