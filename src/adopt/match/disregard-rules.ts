import type { SystematicEdit } from '../../content/adaptation/infer-rules.js';
import { Replacer } from '../../content/adaptation/replace-text.js';
import { findSystematicEdits } from '../../content/adaptation/systematic-edits.js';
import { objectId } from '../../git/plumbing/scratch-repo.js';
import type { TreeEdit } from '../../git/plumbing/trees.js';
import { EMPTY_TREE, editTree, entryAt, readFiles, rootTreeOf } from '../../git/plumbing/trees.js';
import type { ReplaceRule } from '../../state/replace-rule.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw, pathFrom, toRaw } from '../../support/paths.js';
import { Lines } from './lines.js';
import type { Pairing } from './match-history.js';
import type { PairedFile } from './pair-files.js';
import type { UpstreamVersions } from './similar-files.js';

/*
 * A systematic edit says nothing about a copy's version. This finds such edits, so that the search can disregard them.
 */

/** Whether upstream has ever had the first of the edited lines. If so, upstream made the change, in another version. */
async function isUpstreamChange({ scratchRepo, versions }: UpstreamVersions, { explained: [first] }: SystematicEdit) {
  if (!first) return false;
  const blobs = (versions.get(toRaw(first.source)) ?? []).map((id) => ({ id }));
  for await (const [, content] of readFiles(scratchRepo, blobs)) {
    const text = content.toString('latin1');
    if (text.includes(first.after) && text.split('\n').some((line) => line.trim() === first.after)) return true;
  }
  return false;
}

/** The rules for the systematic edits that a copy has, against one commit. */
export async function rulesAgainst(
  upstream: UpstreamVersions,
  copy: string,
  { commit, pairings }: { commit: string; pairings: Pairing[] },
): Promise<ReplaceRule[]> {
  const { scratchRepo } = upstream;
  const root = await rootTreeOf(scratchRepo, commit);
  const originals: TreeEdit[] = [];
  const copied: TreeEdit[] = [];
  for (const { path, source } of pairings) {
    if (source === undefined) continue;
    originals.push([source, (await entryAt(scratchRepo, root, source)) ?? null]);
    copied.push([source, (await entryAt(scratchRepo, copy, path)) ?? null]);
  }
  const base = await editTree(scratchRepo, EMPTY_TREE, originals);
  const ours = await editTree(scratchRepo, EMPTY_TREE, copied);
  const rules: ReplaceRule[] = [];
  for (const edit of await findSystematicEdits(scratchRepo, { base, ours }, fromRaw))
    if (edit.isSure && !(await isUpstreamChange(upstream, edit))) rules.push(edit.rule);
  return rules;
}

/** Gives the copy and the `Lines` to compare it with, as if upstream's files had always had the rules applied. */
export async function disregardRules(
  { scratchRepo, versions }: UpstreamVersions,
  copy: PairedFile[],
  { rules, subdir = '' }: { rules: ReplaceRule[]; subdir?: string },
): Promise<{ copy: PairedFile[]; lines: Lines }> {
  const replacer = new Replacer(rules);
  const sourceOf = new Map<string, RawPath>();
  const adapt = (blob: string, content: Buffer) => {
    const source = sourceOf.get(blob);
    return source === undefined ? content : replacer.rewrite(pathFrom(subdir, fromRaw(source)), content);
  };
  const adapted: PairedFile[] = [];
  for (const file of copy) {
    const blobs = file.sources.flatMap((source) => (versions.get(source) ?? []).map((id) => ({ id, source })));
    const isEqual = blobs.some(({ id }) => file.ids.includes(id));
    const equal: string[] = [];
    for await (const [{ id, source }, content] of readFiles(scratchRepo, isEqual ? [] : blobs)) {
      sourceOf.set(id, source);
      if (file.ids.includes(objectId('blob', adapt(id, content)))) equal.push(id);
    }
    adapted.push({ ...file, ids: [...file.ids, ...equal] });
  }
  return { copy: adapted, lines: new Lines(scratchRepo, adapt) };
}
