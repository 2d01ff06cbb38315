import { rmSync } from 'node:fs';
import { lstatIfPresent } from '../../support/files.js';
import { onDisk } from '../../support/paths.js';
import type { FileEntry } from '../plumbing/trees.js';
import { type IndexFile, withoutFilters } from './index-file.js';

/**
 * How a transaction writes files to disk. Upstream's files never went through the host's filters on their way in,
 * so a filter would garble them on their way out. The journal holds this, so that an undo writes them the same way.
 */
export interface CheckoutRules {
  /** The filters that claim a file of upstream's. */
  filtersOff: string[];
  /** The blobs of the user's own files under those filters, which do need them. */
  ownFiltered: string[];
}

export const PLAIN_CHECKOUT: CheckoutRules = { filtersOff: [], ownFiltered: [] };

/** The index, for commands that write files as they are stored. */
export function unfiltered(index: IndexFile, { filtersOff }: CheckoutRules): IndexFile {
  return index.runningIn(withoutFilters(index.host, filtersOff));
}

/** Of the files that an unfiltered checkout has just `written`, writes the user's own again, through their filter. */
export async function filterOwnFiles(index: IndexFile, rules: CheckoutRules, written: FileEntry[]): Promise<void> {
  const own = new Set(rules.ownFiltered);
  const files = written
    .filter(({ id, path }) => own.has(id) && lstatIfPresent(onDisk(index.host.root, path)))
    .map(({ path }) => path);
  for (const path of files) rmSync(onDisk(index.host.root, path));
  await index.checkOut(files);
}
