import { posix } from 'node:path';
import type { CheckoutRules } from '../apply/checkout-rules.js';
import { type Attributes, driverOf, hasPersonalRules, predictAttributes } from '../git/attributes.js';
import { entryAt, type FileEntry, isRegular, listFiles, MODE } from '../git/trees.js';
import type { Placed } from '../plan/plan-changes.js';
import { filesBefore, type Step, touchesFiles } from '../plan/step.js';
import type { LockEntry } from '../state/lock.js';
import { lstatIfPresent, readIfPresent } from '../support/files.js';
import { ancestors, fromRaw, joinPath, onDisk, toRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';
import { adviceFor } from './attribute-advice.js';
import { findConversions } from './find-conversions.js';
import type { Session } from './session.js';
import { warnOfSideEffects } from './warn-of-side-effects.js';

/** A package before or after its step, with the .gitattributes files that govern it. */
interface Governed {
  step: Step;
  folder: string;
  above: FileEntry[];
  inside: FileEntry[];
  upstreamFiles: FileEntry[];
  /** The files that the user committed, and that have therefore been through the host's filters. */
  ownFiles: FileEntry[];
}

/** The host's rule files above a folder, outermost first. What is on disk counts, committed or not. */
async function ruleFilesAbove({ host, bench }: Session, headTree: string, folder: string): Promise<FileEntry[]> {
  const found = ['', ...ancestors(toRaw(folder))].map(async (parent) => {
    const path = joinPath(parent, '.gitattributes');
    const file = onDisk(host.root, path);
    const content = lstatIfPresent(file)?.isFile() ? readIfPresent(file) : undefined;
    if (content) return { path, mode: MODE.file, id: bench.write('blob', content) };
    const committed = await entryAt(bench, headTree, path);
    return committed && isRegular(committed) ? { ...committed, path } : [];
  });
  return (await Promise.all(found)).flat();
}

async function blobsOf({ bench }: Session, tree: string | undefined): Promise<Set<string>> {
  return new Set(tree && (await bench.info(tree)) ? (await listFiles(bench, tree)).map(({ id }) => id) : []);
}

async function readGoverned(
  session: Session,
  headTree: string,
  step: Step,
  { place, entry }: { place: Placed | undefined; entry: LockEntry | null },
): Promise<Governed[]> {
  if (!place) return [];
  const files = (await listFiles(session.bench, place.tree, toRaw(place.path))).filter(isRegular);
  const above = await ruleFilesAbove(session, headTree, place.path);
  const inside = files.filter(({ path }) => posix.basename(path) === '.gitattributes');
  if (above.length + inside.length === 0 && !(await hasPersonalRules(session.host))) return [];
  const pristine = await blobsOf(session, entry?.tree);
  const committed = await blobsOf(session, step.committed?.tree);
  // A blob that is neither upstream's nor committed is the result of a merge, and so is plain content.
  const isOwn = ({ id }: FileEntry) => !pristine.has(id) && (step.returning || committed.has(id));
  const upstreamFiles = files.filter((file) => !isOwn(file));
  return [{ step, folder: place.path, above, inside, upstreamFiles, ownFiles: files.filter(isOwn) }];
}

async function attributesOf(session: Session, packages: Governed[]): Promise<Attributes> {
  if (packages.length === 0) return new Map();
  return predictAttributes(
    session,
    packages.flatMap(({ above, inside }) => [...above, ...inside]),
    packages.flatMap(({ upstreamFiles, ownFiles }) => [...upstreamFiles, ...ownFiles].map(({ path }) => path)),
  );
}

async function warnOfConversions(session: Session, governed: Governed, attributes: Attributes): Promise<void> {
  const { step, folder, above, upstreamFiles, ownFiles } = governed;
  const hostRules = (await Promise.all(above.map(({ id }) => session.bench.read(id)))).join('\n');
  const conversions = await findConversions(session, upstreamFiles, attributes, hostRules);
  if (conversions.length === 0) return;
  const hasOwnFiltered = ownFiles.some(({ path }) => driverOf(attributes.get(path)));
  const advice = await adviceFor(session, { ...governed, hostRules, conversions, hasOwnFiltered });
  const namesOf = (pointers: boolean) =>
    conversions
      .filter(({ isLfsPointer }) => isLfsPointer === pointers)
      .map(({ path }) => fromRaw(path).slice(folder.length + 1));
  const pointers = namesOf(true);
  if (pointers.length > 0) {
    const message = `Git LFS pointers are vendored without their content, and a clone with git-lfs will fail to download them: ${listSome(pointers)}; leave them out with "exclude", or ${advice}`;
    session.warn({ code: 'lfs-pointers', package: step.change.name, message });
  }
  const converted = namesOf(false);
  if (converted.length > 0) {
    const message = `git's attributes would convert ${listSome(converted, 20)}, so git may show ${converted.length === 1 ? 'it' : 'them'} as modified, and "git commit -a" would record that as an edit; to keep upstream's bytes, ${advice}`;
    session.warn({ code: 'attributes', package: step.change.name, message });
  }
}

/** Warns of files that git would not check out as they are stored, and says how to write them unharmed. */
export async function inspectCheckout(session: Session, allSteps: Step[], headTree: string): Promise<CheckoutRules> {
  const steps = allSteps.filter(touchesFiles);
  const read = async (sideOf: (step: Step) => { place: Placed | undefined; entry: LockEntry | null }) => {
    const packages = (
      await Promise.all(steps.map((step) => readGoverned(session, headTree, step, sideOf(step))))
    ).flat();
    return { packages, attributes: await attributesOf(session, packages) };
  };
  // An undo writes the old files again, so they need rules too.
  const [before, after] = await Promise.all([
    read((step) => ({ place: filesBefore(step), entry: step.change.from })),
    read((step) => ({ place: step.result, entry: step.change.to })),
  ]);
  for (const governed of after.packages) await warnOfConversions(session, governed, after.attributes);
  await Promise.all(steps.map((step) => warnOfSideEffects(session, step)));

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
