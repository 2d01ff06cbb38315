import { type ImportedFile, importFiles } from '../git/plumbing/import-files.js';
import type { Repo } from '../git/plumbing/run-git.js';
import { MODE } from '../git/plumbing/trees.js';
import { EspalierError } from '../support/errors.js';
import { isGitFolderName } from '../support/file-names.js';
import { present } from '../support/invariants.js';
import { ancestors } from '../support/paths.js';
import type { ArchiveEntry, Arrangement } from './archive-entry.js';
import { byteLimit, entryLimit, tooLarge, tooManyEntries } from './limits.js';

function unsafe(problem: string): EspalierError {
  return new EspalierError('unsafe-content', problem, ['The archive is broken or hostile. Use another source.']);
}

function cleanPath(path: string): string {
  if (/^([/\\]|[a-z]:[/\\])|(^|[/\\])\.\.([/\\]|$)|\0/i.test(path))
    throw unsafe(`the entry "${path}" leaves the package's folder`);
  return path
    .split('/')
    .filter((name) => name !== '' && name !== '.')
    .join('/');
}

function stripLoneFolder(files: Map<string, ImportedFile>, tops: Set<string>): [string, ImportedFile][] {
  const [top] = tops;
  const lone = top !== undefined && tops.size === 1 && !files.has(top);
  return [...files].map(([path, file]) => [lone ? path.slice(top.length + 1) : path, file]);
}

function arranged(files: Map<string, ImportedFile>, places: Map<string, string>): [string, ImportedFile][] {
  return [...files].flatMap(([path, file]): [string, ImportedFile][] => {
    const place = places.get(path);
    return place === undefined ? [] : [[place, file]];
  });
}

/** Stores an archive's files in `repo` as one commit under `ref`. Nothing is written to disk under the archive's own names. */
export function importArchive(
  repo: Repo,
  ref: string,
  entries: AsyncIterable<ArchiveEntry>,
  arrange?: Arrangement,
): Promise<void> {
  return importFiles(repo, ref, async function* (writeBlob) {
    const files = new Map<string, ImportedFile & { size: number }>();
    const tops = new Set<string>();
    const maxBytes = byteLimit();
    const maxEntries = entryLimit();
    let count = 0;
    let total = 0;
    const countBytes = (size: number) => {
      total += size;
      if (total > maxBytes) throw tooLarge('what it unpacks to');
      return size;
    };
    for await (const entry of entries) {
      if (++count > maxEntries) throw tooManyEntries();
      const path = cleanPath(entry.path);
      if (path === '' || path.split(/[/\\]/).some(isGitFolderName)) continue;
      tops.add(present(path.split('/', 1)[0], "a path's first name"));
      if (entry.kind === 'file') {
        const size = countBytes(entry.size);
        files.set(path, {
          mode: entry.executable ? MODE.executable : MODE.file,
          size,
          mark: yield* writeBlob(size, entry.content),
        });
      } else if (entry.kind === 'link') {
        const target = Buffer.from(entry.target);
        files.set(path, { mode: MODE.link, size: target.length, mark: yield* writeBlob(target.length, [target]) });
      } else if (entry.kind === 'hard-link') {
        const original = files.get(cleanPath(entry.target));
        if (!original) throw unsafe(`the hard link "${path}" points at "${entry.target}", which is not in the archive`);
        files.set(path, { ...original, size: countBytes(original.size) });
      }
    }
    for (const path of files.keys()) {
      const blocker = ancestors(path).find((folder) => files.has(folder));
      if (blocker !== undefined)
        throw unsafe(`the entry "${path}" would be written through "${blocker}", which is a link or a file`);
    }
    return arrange ? arranged(files, arrange([...files.keys()])) : stripLoneFolder(files, tops);
  });
}
