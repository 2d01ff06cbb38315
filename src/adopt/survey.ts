import type { Host } from '../git/host/host.js';
import { readSubtreeMarks } from '../git/host/subtree-marks.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { listFiles, MODE } from '../git/plumbing/trees.js';
import { decodeText } from '../state/decode-text.js';
import { present } from '../support/invariants.js';
import { ancestors, fromRaw, isWithin, overlaps } from '../support/paths.js';
import type { Findings, Found, Importer, Survey } from './found.js';

export interface SurveyRequest {
  host: Host;
  scratchRepo: ScratchRepo;
  importers: Importer[];
  head: string;
  headTree: string;
  /** Folders that the lock already has. */
  taken: string[];
  leave: Survey['leave'];
}

/** Everything that other tools have vendored at HEAD. */
export async function surveyRepository({
  host,
  scratchRepo,
  importers,
  head,
  headTree,
  taken,
  leave,
}: SurveyRequest): Promise<Findings & { squashed: boolean }> {
  const [listed, marks] = await Promise.all([listFiles(scratchRepo, headTree), readSubtreeMarks(host, [head])]);
  const all = new Map(listed.map((file) => [fromRaw(file.path), file]));
  const text = async (path: string) =>
    decodeText(await scratchRepo.read(present(all.get(path)?.id, 'a listed file'))).text.replaceAll('\r\n', '\n');
  const folders = new Set(
    [...all].flatMap(([path, { mode }]) => [...ancestors(path), ...(mode === MODE.gitlink ? [path] : [])]),
  );
  const result: Findings = { packages: [] };
  for (const importer of importers) {
    // A tool's file inside a vendored package is upstream's.
    const claimed = [...taken, ...result.packages.map(({ path }) => path)];
    const files = new Map([...all].filter(([path]) => !claimed.some((folder) => isWithin(path, folder))));
    const { packages, groups, folder, ecosystem } = await importer({ host, scratchRepo, files, marks, text, leave });
    const accept = ({ name, path, tool }: Found) => {
      if (claimed.includes(path)) return false;
      const rival = [...taken, ...result.packages.map((other) => other.path)].find((other) => overlaps(other, path));
      if (rival ?? !folders.has(path))
        leave(name, `${tool} lists ${path}, which ${rival ? `overlaps ${rival}` : 'is not a committed folder'}`);
      return !rival && folders.has(path);
    };
    for (const found of packages.toSorted((a, b) => a.path.length - b.path.length))
      if (accept(found)) result.packages.push(found);
    Object.assign(result, {
      groups: result.groups ?? groups,
      folder: result.folder ?? folder,
      ecosystem: result.ecosystem ?? ecosystem,
    });
  }
  return { ...result, squashed: result.packages.some(({ path }) => marks.get(path)?.[0]?.squashed) };
}
