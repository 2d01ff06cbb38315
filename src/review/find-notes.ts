import type { SourceContext } from '../sources/source.js';
import { versionLabel } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { Change, KnownNote } from '../state/plan-format.js';
import { codeOf } from '../support/errors.js';
import { cachedNotes } from './cached-notes.js';
import { findRewritten } from './find-rewritten.js';

/** What deserves a look in each change. */
export async function findNotes(context: SourceContext, manifest: Manifest, changes: Change[]): Promise<KnownNote[][]> {
  const { scratchRepo } = context;
  const rewritten = findRewritten(context, manifest, changes);
  const contents = Promise.all(
    changes.map(async ({ from, to }) => {
      if (!to || from?.tree === to.tree) return [];
      const base = from && (await scratchRepo.info(from.tree)) ? from.tree : undefined;
      // A partial clone may lack the old files.
      return cachedNotes(context, base, to.tree).catch((error) =>
        base && codeOf(error) === 'object-missing' ? cachedNotes(context, undefined, to.tree) : Promise.reject(error),
      );
    }),
  );
  const [names, found] = await Promise.all([rewritten, contents]);
  return changes.map(({ name, from, to }, index) => {
    const notes: KnownNote[] = [];
    if (from && to && from.remote !== to.remote)
      notes.push({ code: 'remote-changed', message: `the remote changed from ${from.remote} to ${to.remote}` });
    if (from && to && names.has(name)) {
      const otherwise = from.branch && from.branch === to.branch ? '' : ', or they are on separate branches';
      notes.push({
        code: 'history-rewritten',
        message: `${versionLabel(to)} does not descend from the locked commit: upstream's history was rewritten${otherwise}`,
      });
    }
    return [...notes, ...(found[index] ?? [])];
  });
}
