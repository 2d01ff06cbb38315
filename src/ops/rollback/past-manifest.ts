import { mergeText } from '../../git/plumbing/merge-trees.js';
import { withReader } from '../../git/plumbing/object-reader.js';
import { decodeText, encodeText } from '../../state/decode-text.js';
import { sameEntry } from '../../state/lock/lock.js';
import { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import { sourceOf } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import type { Session } from '../session.js';
import type { Past } from './read-past.js';
import { readableManifest } from './read-past.js';

/** The manifest without the last apply's edit to it. `undefined` if only the entries of `names` can be taken back. */
export async function manifestBeforeApply(
  { scratchRepo, project, warn }: Session,
  names: Set<string>,
  { before, after, today }: Record<'before' | 'after' | 'today', Past>,
): Promise<{ bytes: Buffer | undefined } | undefined> {
  const now = today.manifest;
  // Other applies may have been merged in since.
  const haveOthersChanged = [...before.lock.keys(), ...today.lock.keys()].some(
    (name) => !names.has(name) && !sameEntry(before.lock.get(name), today.lock.get(name)),
  );
  if (haveOthersChanged && !before.manifest) return undefined;
  if (!now || !before.manifest || after.manifest?.equals(now)) return { bytes: before.manifest };
  const merged =
    after.manifest && (await mergeText(scratchRepo, { ours: now, base: after.manifest, theirs: before.manifest }));
  if (readableManifest(merged, project, new Map([...project.lock, ...before.lock]))) return { bytes: merged };
  if (haveOthersChanged) return undefined;
  warn({
    code: 'manifest-reverted',
    message: `the rollback also takes back the changes committed to ${project.manifestPath} since the last apply`,
  });
  return { bytes: before.manifest };
}

/** The manifest to return to, with the line ends that the work tree's copy has. */
export async function pastManifest(
  { host, head, project }: Session,
  past: Buffer | undefined,
  only: Set<string> | undefined,
): Promise<Buffer | undefined> {
  const current = project.manifestBytes ?? Buffer.alloc(0);
  const committed = (await withReader(host, (reader) => reader.read(`${head.commit}:${project.manifestPath}`)))
    ?.content;
  const overwrites = new EspalierError(
    'uncommitted-changes',
    `${project.manifestPath} has uncommitted changes, which the rollback would overwrite`,
    ['Commit, stash or discard them first.'],
  );
  if (only) {
    const { file } = sourceOf(project, project.manifestPath);
    const withEntriesOf = (source: Buffer = Buffer.alloc(0)) => {
      const editor = new ManifestEditor(current, file);
      const other = new ManifestEditor(source, file);
      for (const name of only) {
        if (other.get(['packages', name]) === undefined) editor.removePackage(name);
        else editor.copyFrom(other, ['packages', name]);
      }
      return editor.bytes;
    };
    const restored = withEntriesOf(past);
    if (!restored.equals(current) && !withEntriesOf(committed).equals(current)) throw overwrites;
    return restored;
  }
  const plain = (bytes: Buffer) => decodeText(bytes).text.replaceAll('\r\n', '\n');
  if (!past || plain(past) === plain(current)) return undefined;
  if (!committed || plain(committed) !== plain(current)) throw overwrites;
  return committed.equals(current)
    ? past
    : encodeText({ ...decodeText(past), text: plain(past).replaceAll('\n', '\r\n') });
}
