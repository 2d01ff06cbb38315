import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { groupBy } from '../../support/collections.js';
import { namedFields } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { isBinary } from '../../support/text.js';
import { gitFailure, runGit, withConfig } from './run-git.js';
import type { ScratchRepo } from './scratch-repo.js';
import { type Entry, editTree, type FileEntry, isRegular, type TreeEdit } from './trees.js';

/** One side of a conflicted file. Stage 1 is the base, 2 the user's, 3 upstream's. */
export interface Stage extends FileEntry {
  stage: number;
}

export interface Merge {
  /** The result, with markers in the files that conflict. */
  tree: string;
  stages: Stage[];
}

export interface MergeInput {
  base: string;
  ours: string;
  theirs: string;
  /** The user's `merge.conflictStyle`. */
  style?: string;
}

/** Branch names, which git also prints in the markers. */
const LABELS = { ours: 'local', theirs: 'upstream' } as const;
export const MARKER = new RegExp(`^(<{7} ${LABELS.ours}|>{7} ${LABELS.theirs})\\b`, 'm');

/** Merges share two branch names, so they run one at a time. */
async function runMerge(
  scratchRepo: ScratchRepo,
  { base, ours, theirs, style }: MergeInput,
  config: string[],
): Promise<Merge> {
  // Before git 2.40, merge-tree takes commits only and finds their base by itself.
  const root = scratchRepo.commit(base);
  writeFileSync(join(scratchRepo.repo.cwd, 'refs/heads', LABELS.ours), `${scratchRepo.commit(ours, root)}\n`);
  writeFileSync(join(scratchRepo.repo.cwd, 'refs/heads', LABELS.theirs), `${scratchRepo.commit(theirs, root)}\n`);
  // No setting of the user's may turn a conflict into a silent choice.
  const settings = [
    'merge.renames=true',
    'merge.default=text',
    'merge.renormalize=false',
    'core.attributesFile=',
    ...config,
  ];
  const repo = withConfig(scratchRepo.repo, style ? [...settings, `merge.conflictStyle=${style}`] : settings);
  const { code, stdout, stderr } = await runGit(
    repo,
    ['merge-tree', '--write-tree', '-z', LABELS.ours, LABELS.theirs],
    { accept: [1] },
  );
  const [tree = '', ...fields] = stdout.toString('latin1').split('\0');
  if (!/^[0-9a-f]{40}$/.test(tree)) throw gitFailure('merge-tree', stderr);
  const stages = fields.slice(0, fields.indexOf('')).map((field) => {
    const { mode, id, stage } = namedFields(field.slice(0, field.indexOf('\t')).split(' '), 'mode', 'id', 'stage');
    return { mode, id, stage: Number(stage), path: field.slice(field.indexOf('\t') + 1) };
  });
  // A folder that upstream split in two is a conflict with no file to show. Its new files can stay put.
  if (code === 1 && stages.length === 0 && !config.includes('merge.directoryRenames=false')) {
    return runMerge(scratchRepo, { base, ours, theirs, style }, ['merge.directoryRenames=false']);
  }
  return { tree, stages };
}

export function mergeTrees(scratchRepo: ScratchRepo, input: MergeInput): Promise<Merge> {
  if (input.ours === input.base || input.ours === input.theirs)
    return Promise.resolve({ tree: input.theirs, stages: [] });
  if (input.theirs === input.base) return Promise.resolve({ tree: input.ours, stages: [] });
  return runMerge(scratchRepo, input, ['merge.directoryRenames=conflict']);
}

/** Where a file and a folder want one name, git renames the file to `name~side`. This gives the name back. */
export function withoutSideSuffix(path: RawPath): RawPath {
  return path.replace(new RegExp(`~(${LABELS.ours}|${LABELS.theirs})(_\\d+)?$`), '');
}

function scratchFiles(scratchRepo: ScratchRepo, contents: Buffer[]): string[] {
  return contents.map((content) => {
    const file = scratchRepo.scratchPath();
    writeFileSync(file, content);
    return file;
  });
}

async function mergeHunks(
  scratchRepo: ScratchRepo,
  sides: (Entry | undefined)[],
  winner: 'ours' | 'theirs',
): Promise<string | undefined> {
  const contents = await Promise.all(
    sides.map((side) => (side && isRegular(side) ? scratchRepo.read(side.id) : Buffer.alloc(0))),
  );
  if (contents.some((content) => isBinary(content))) return undefined;
  const files = scratchFiles(scratchRepo, contents);
  return scratchRepo.write(
    'blob',
    (await runGit(scratchRepo.repo, ['merge-file', '-p', `--${winner}`, '--', ...files])).stdout,
  );
}

/** Merges one file. `undefined` if the sides conflict, or are not text. */
export async function mergeText(
  scratchRepo: ScratchRepo,
  { ours, base, theirs }: Record<'ours' | 'base' | 'theirs', Buffer>,
): Promise<Buffer | undefined> {
  // The exit code is the number of conflicts, or 255 for a binary file.
  const accept = Array.from({ length: 255 }, (_, index) => index + 1);
  const files = scratchFiles(scratchRepo, [ours, base, theirs]);
  const { code, stdout } = await runGit(scratchRepo.repo, ['merge-file', '-p', '--', ...files], { accept });
  return code === 0 ? stdout : undefined;
}

/** Merges, and lets one side win each conflicting hunk. What does not conflict comes from both. */
export async function mergeFavouring(
  scratchRepo: ScratchRepo,
  input: MergeInput,
  winner: 'ours' | 'theirs',
): Promise<string> {
  // A new file in a folder that the other side has renamed just moves along. That is no conflict to decide.
  const { tree, stages } = await runMerge(scratchRepo, input, ['merge.directoryRenames=true']);
  const removals: TreeEdit[] = [];
  const results: TreeEdit[] = [];
  for (const [path, sides] of groupBy(stages, (stage) => stage.path)) {
    const [base, ours, theirs] = [1, 2, 3].map((stage) => sides.find((side) => side.stage === stage));
    let chosen: Entry | undefined = winner === 'ours' ? ours : theirs;
    if (chosen && ours && theirs && isRegular(ours) && isRegular(theirs)) {
      const mode = ours.mode === base?.mode ? theirs.mode : theirs.mode === base?.mode ? ours.mode : chosen.mode;
      chosen = { mode, id: (await mergeHunks(scratchRepo, [ours, base, theirs], winner)) ?? chosen.id };
    }
    removals.push([path, null]);
    if (chosen) results.push([withoutSideSuffix(path), await withoutMarkers(scratchRepo, chosen, winner)]);
  }
  return editTree(scratchRepo, tree, [...removals, ...results]);
}

/** When both sides rename a file and edit it, git puts the conflicting hunks into the stages themselves. */
async function withoutMarkers(scratchRepo: ScratchRepo, entry: Entry, winner: 'ours' | 'theirs'): Promise<Entry> {
  if (!isRegular(entry)) return entry;
  const text = (await scratchRepo.read(entry.id)).toString('latin1');
  const hunk = new RegExp(
    `^<{8} ${LABELS.ours}:.*\\r?\\n([^]*?)(?:^\\|{8} [^]*?)?^={8}\\r?\\n([^]*?)^>{8} ${LABELS.theirs}:.*\\r?\\n`,
    'gm',
  );
  const settled = text.replace(hunk, winner === 'ours' ? '$1' : '$2');
  return settled === text ? entry : { mode: entry.mode, id: scratchRepo.write('blob', Buffer.from(settled, 'latin1')) };
}
