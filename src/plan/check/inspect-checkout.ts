import { posix } from 'node:path';
import { type Attributes, driverOf, hasPersonalRules, predictAttributes } from '../../git/host/attributes.js';
import type { CheckoutRules } from '../../git/host/checkout-rules.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { entryAt, type FileEntry, isRegular, listFiles, MODE } from '../../git/plumbing/trees.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { lstatIfPresent, readIfPresent } from '../../support/files.js';
import { ancestors, fromRaw, joinPath, onDisk, pathFrom, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { filesBefore, type Step, touchesFiles } from '../step.js';
import { adviceFor } from './attribute-advice.js';
import { findConversions } from './find-conversions.js';
import { warnOfExportRules } from './warn-of-export-rules.js';

/** A package before or after its step, with the .gitattributes files that govern it. */
interface PackageWithRules {
  step: Step;
  folder: string;
  above: FileEntry[];
  inside: FileEntry[];
  upstreamFiles: FileEntry[];
  /** The files that the user committed, and that have therefore been through the host's filters. */
  ownFiles: FileEntry[];
}

/** The host's rule files above a folder, outermost first. What is on disk counts, committed or not. */
async function ruleFilesAbove(
  { host, scratchRepo }: PlanContext,
  headTree: string,
  { path: folder, files: shared }: Placed,
): Promise<FileEntry[]> {
  const found = ['', ...ancestors(toRaw(folder)), ...(shared && folder !== '.' ? [toRaw(folder)] : [])].map(
    async (parent) => {
      const path = joinPath(parent, '.gitattributes');
      const file = onDisk(host.root, path);
      const content = lstatIfPresent(file)?.isFile() ? readIfPresent(file) : undefined;
      if (content) return { path, mode: MODE.file, id: scratchRepo.write('blob', content) };
      const committed = await entryAt(scratchRepo, headTree, path);
      return committed && isRegular(committed) ? { ...committed, path } : [];
    },
  );
  return (await Promise.all(found)).flat();
}

async function blobsOf({ scratchRepo }: PlanContext, tree: string | undefined): Promise<Set<string>> {
  return new Set(
    tree && (await scratchRepo.info(tree)) ? (await listFiles(scratchRepo, tree)).map(({ id }) => id) : [],
  );
}

async function readGoverned(
  context: PlanContext,
  headTree: string,
  step: Step,
  { place, entry }: { place: Placed | undefined; entry: LockEntry | null },
): Promise<PackageWithRules[]> {
  if (!place) return [];
  const files = (await listFiles(context.scratchRepo, place.tree, toRaw(place.path))).filter(isRegular);
  const above = await ruleFilesAbove(context, headTree, place);
  const inside = files.filter(({ path }) => posix.basename(path) === '.gitattributes');
  if (above.length + inside.length === 0 && !(await hasPersonalRules(context.host))) return [];
  const pristine = await blobsOf(context, entry?.tree);
  const committed = await blobsOf(context, step.before.committed?.tree);
  // A blob that is neither upstream's nor committed is the result of a merge, and so is plain content.
  const isOwn = ({ id }: FileEntry) => !pristine.has(id) && (step.kind === 'return' || committed.has(id));
  const upstreamFiles = files.filter((file) => !isOwn(file));
  return [{ step, folder: place.path, above, inside, upstreamFiles, ownFiles: files.filter(isOwn) }];
}

async function attributesOf(context: PlanContext, packages: PackageWithRules[]): Promise<Attributes> {
  if (packages.length === 0) return new Map();
  return predictAttributes(
    context,
    packages.flatMap(({ above, inside }) => [...above, ...inside]),
    packages.flatMap(({ upstreamFiles, ownFiles }) => [...upstreamFiles, ...ownFiles].map(({ path }) => path)),
  );
}

async function warnOfConversions(
  context: PlanContext,
  governed: PackageWithRules,
  attributes: Attributes,
): Promise<void> {
  const { step, folder, above, upstreamFiles, ownFiles } = governed;
  const hostRules = (await Promise.all(above.map(({ id }) => context.scratchRepo.read(id)))).join('\n');
  const conversions = await findConversions(context, upstreamFiles, attributes, hostRules);
  if (conversions.length === 0) return;
  const hasOwnFiltered =
    step.result?.files !== undefined || ownFiles.some(({ path }) => driverOf(attributes.get(path)));
  const advice = await adviceFor(context, { ...governed, hostRules, conversions, hasOwnFiltered });
  const namesOf = (pointers: boolean) =>
    conversions
      .filter(({ isLfsPointer }) => isLfsPointer === pointers)
      .map(({ path }) => pathFrom(folder, fromRaw(path)));
  const pointers = namesOf(true);
  if (pointers.length > 0) {
    const message = `Git LFS pointers are vendored without their content, and a clone with git-lfs will fail to download them: ${listSome(pointers)}; leave them out with "exclude", or ${advice}`;
    context.warn({ code: 'lfs-pointers', package: step.change.name, message });
  }
  const converted = namesOf(false);
  if (converted.length > 0) {
    const message = `git's attributes would convert ${listSome(converted, 20)}, so git may show ${converted.length === 1 ? 'it' : 'them'} as modified, and "git commit -a" would record that as an edit; to keep upstream's bytes, ${advice}`;
    context.warn({ code: 'attributes', package: step.change.name, message });
  }
}

/** Warns of files that git would not check out as they are stored, and says how to write them unharmed. */
export async function inspectCheckout(
  context: PlanContext,
  allSteps: Step[],
  headTree: string,
): Promise<CheckoutRules> {
  const steps = allSteps.filter(touchesFiles);
  const read = async (sideOf: (step: Step) => { place: Placed | undefined; entry: LockEntry | null }) => {
    const packages = (
      await Promise.all(steps.map((step) => readGoverned(context, headTree, step, sideOf(step))))
    ).flat();
    return { packages, attributes: await attributesOf(context, packages) };
  };
  // An undo writes the old files again, so they need rules too.
  const [before, after] = await Promise.all([
    read((step) => ({ place: filesBefore(step), entry: step.change.from })),
    read((step) => ({ place: step.result, entry: step.change.to })),
  ]);
  for (const governed of after.packages) await warnOfConversions(context, governed, after.attributes);
  await Promise.all(steps.map((step) => warnOfExportRules(context, step)));

  const filtered = (kind: 'upstreamFiles' | 'ownFiles') =>
    [before, after].flatMap(({ packages, attributes }) =>
      packages
        .flatMap((governed) => governed[kind])
        .flatMap(({ path, id }) => {
          const driver = driverOf(attributes.get(path));
          return driver === undefined ? [] : { id, driver };
        }),
    );
  const filtersOff = [...new Set(filtered('upstreamFiles').map(({ driver }) => driver))];
  const own = filtered('ownFiles').filter(({ driver }) => filtersOff.includes(driver));
  return { filtersOff, ownFiltered: [...new Set(own.map(({ id }) => id))] };
}
