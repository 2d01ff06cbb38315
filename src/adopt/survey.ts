import { readSubtreeMarks } from '../git/host/subtree-marks.js';
import { listFiles, MODE } from '../git/plumbing/trees.js';
import { decodeText } from '../state/decode-text.js';
import { present } from '../support/invariants.js';
import { ancestors, fromRaw, isWithin, joinPath, overlaps } from '../support/paths.js';
import type { FoundPackage, Importer, ImportFindings, Survey } from './found.js';

export interface Surveyed extends ImportFindings {
  squashed: boolean;
  /** Every folder at HEAD. */
  folders: Set<string>;
}

export interface SurveyRequest
  extends Pick<Survey, 'host' | 'scratchRepo' | 'runtime' | 'manifest' | 'known' | 'leave'> {
  importers: Importer[];
  head: string;
  headTree: string;
  /** Folders that the lock already has. */
  taken: string[];
}

function pathsOfFound({ path, parts }: FoundPackage): string[] {
  return parts?.map((part) => joinPath(path, part)) ?? [path];
}

/** Runs every importer, to find all that other tools have vendored at HEAD. */
export async function surveyRepository({
  importers,
  head,
  headTree,
  taken,
  ...given
}: SurveyRequest): Promise<Surveyed> {
  const { host, scratchRepo, leave } = given;
  const [listed, marks] = await Promise.all([listFiles(scratchRepo, headTree), readSubtreeMarks(host, [head])]);
  const all = new Map(listed.map((file) => [fromRaw(file.path), file]));
  const text = async (path: string) =>
    decodeText(await scratchRepo.read(present(all.get(path)?.id, 'a listed file'))).text.replaceAll('\r\n', '\n');
  const folders = new Set(
    [...all].flatMap(([path, { mode }]) => [...ancestors(path), ...(mode === MODE.gitlink ? [path] : [])]),
  );
  let result: ImportFindings = { packages: [] };
  for (const importer of importers) {
    // A tool's file inside a vendored package is upstream's.
    const claimed = [...taken, ...result.packages.flatMap(pathsOfFound)];
    const files = new Map([...all].filter(([path]) => !claimed.some((folder) => isWithin(path, folder))));
    const known = new Set([
      ...given.known,
      ...result.packages.flatMap(({ name, siblings = [] }) => [name, ...siblings]),
    ]);
    const { packages, ...facts } = await importer({ ...given, known, files, marks, text });
    const accept = (found: FoundPackage) => {
      const paths = pathsOfFound(found);
      if (paths.every((path) => claimed.some((other) => path === other || (found.parts && isWithin(other, path)))))
        return false;
      const rival = [...taken, ...result.packages.flatMap(pathsOfFound)].find((other) =>
        paths.some((path) => overlaps(other, path)),
      );
      if (found.isElsewhere && !rival && folders.has(found.path)) {
        leave(found.name, `${found.tool} lists it, and ${found.path} is already there`);
        return false;
      }
      const absent = paths.find((path) => !found.isElsewhere && !folders.has(path) && !(found.parts && all.has(path)));
      if (rival ?? absent)
        leave(
          found.name,
          `${found.tool} lists ${absent ?? paths[0]}, which ${rival ? `overlaps ${rival}` : 'is not a committed folder'}`,
        );
      return !rival && !absent;
    };
    for (const found of packages.toSorted((a, b) => a.path.length - b.path.length))
      if (accept(found)) result.packages.push(found);
    // What an earlier importer has reported takes precedence.
    result = { ...facts, ...result };
  }
  return { ...result, folders, squashed: result.packages.some(({ path }) => marks.get(path)?.[0]?.squashed) };
}
