import { withEditsThatFit } from '../../content/adaptation/carry-edits.js';
import { upstreamTree } from '../../content/build-content.js';
import type { CommitDraft } from '../../git/plumbing/upstream-commits.js';
import { originOf } from '../../sources/origin.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { EspalierError } from '../../support/errors.js';
import { listSome } from '../../support/text.js';
import type { Session } from '../session.js';

/** Edits as a series of a package's trees. The first edit is made to `entry.tree`. */
export interface Series {
  entry: LockEntry;
  drafts: CommitDraft[];
}

/** The same edits, made to the files as upstream has them, before `replace` and `plain-files` adapted them. */
export async function onUnadaptedFiles(session: Session, name: string, { entry, drafts }: Series): Promise<Series> {
  if (!entry.replace && !entry.plainFiles) return { entry, drafts };
  const { scratchRepo, project, runtime } = session;
  const plain = { ...entry, replace: undefined, replaced: undefined, plainFiles: undefined };
  const unadapted = await upstreamTree(session, plain, originOf(name, entry, project.manifest.packages.get(name)));
  const sent: CommitDraft[] = [];
  let leftOut: string[] = [];
  for (const draft of drafts) {
    const fitting = await withEditsThatFit(scratchRepo, { base: entry.tree, ours: draft.tree, ruled: unadapted });
    if (fitting.tree !== (sent.at(-1)?.tree ?? unadapted)) sent.push({ ...draft, tree: fitting.tree });
    leftOut = fitting.leftOut;
  }
  const problem = `the edits at ${listSome(leftOut, 20)} touch lines that "replace" has changed`;
  if ((sent.at(-1)?.tree ?? unadapted) === unadapted)
    throw new EspalierError('no-edits', `${name} has no edits that can be sent: ${problem}`, [
      `Make those upstream by hand; "espalier diff ${name}" prints them.`,
    ]);
  if (leftOut.length > 0) runtime.reporter.notice(`${problem}, and are left out`, 'warning');
  return { entry: { ...plain, tree: unadapted }, drafts: sent };
}
