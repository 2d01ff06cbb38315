/* Limits a repository to the files that its recipes ship, if the manifest asks for that. */

import { posix } from 'node:path';
import { buildContent } from '../../content/build-content.js';
import { followLinks } from '../../content/nearest-licences.js';
import { codeLayoutOf } from '../../ecosystems/code-layout.js';
import type { CodeLayout, LibraryRules } from '../../ecosystems/ecosystem.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { listFiles } from '../../git/plumbing/trees.js';
import { originOf } from '../../sources/origin.js';
import type { SourceContext } from '../../sources/source.js';
import { EVERYTHING, filterOf, takesOnlyShipped } from '../../state/filter.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import type { Content, LockEntry } from '../../state/lock/lock.js';
import { canonicalEntry, contentOf, pinOf } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { groupBy } from '../../support/collections.js';
import { present } from '../../support/invariants.js';
import { ancestors, fromRaw } from '../../support/paths.js';
import type { ResolveRequest } from '../resolve-request.js';

/** A package that picks its own files, folders or build may need any file, so it is not cut down. */
export function takesShippedFiles({ shippedFiles }: LibraryRules, { filter, loadPath, build }: PackageSpec): boolean {
  const isOwnChoice = filter.subdir ?? filter.include ?? filter.files ?? loadPath;
  return shippedFiles !== undefined && !isOwnChoice && typeof build !== 'string';
}

/**
 * A short list of patterns that match just these files. It prefers a whole folder, then a folder's files of one
 * extension, then a single file.
 */
export function patternsFor(taken: string[], all: string[]): string[] {
  const literal = (path: string) => `/${path.replace(/[\\*?[ ]/g, '\\$&')}`;
  const kindOf = (path: string) => `${literal(path.slice(0, path.lastIndexOf('/') + 1))}*${posix.extname(path)}`;
  const wanted = new Set(taken);
  const left = all.filter((path) => !wanted.has(path));
  const partFolders = new Set(left.flatMap(ancestors));
  // A glob also matches folders, and a name that is only the extension.
  const leftNames = groupBy([...left, ...partFolders], posix.dirname);
  const patterns = taken.map((path) => {
    const folder = ancestors(path).find((each) => !partFolders.has(each));
    if (folder !== undefined) return `${literal(folder)}/`;
    const extension = posix.extname(path);
    const isWholeKind =
      /^\.\w+$/.test(extension) && !leftNames.get(posix.dirname(path))?.some((other) => other.endsWith(extension));
    return isWholeKind ? kindOf(path) : literal(path);
  });
  return [...new Set(patterns)];
}

/** An entry's content, limited to the files that `shipped` matches. Without `shipped`, it has all the files. */
export async function contentWith(
  context: SourceContext,
  spec: PackageSpec,
  entry: LockEntry,
  shipped?: string[],
): Promise<Content> {
  const filter = filterOf(entry);
  const origin = { ...originOf(spec.name, entry, spec), needs: { filter } };
  const fetched = await context.sources[entry.method].fetch(context, pinOf(entry), origin);
  return contentOf(await buildContent(context, spec.name, fetched, { ...filter, shipped }));
}

/** The patterns of what is shipped from a tree. A link is shipped as the file that it leads to, so that comes too. */
async function findPatterns(scratchRepo: ScratchRepo, rules: LibraryRules, tree: string, layout: CodeLayout) {
  const entries = await listFiles(scratchRepo, tree);
  const byPath = new Map(entries.map((entry) => [fromRaw(entry.path), entry]));
  const entryOf = (file: string) => present(byPath.get(file), 'a listed file');
  const read = ({ id }: FileEntry) => scratchRepo.read(id);
  const all = [...byPath.keys()];
  const named = await rules.shippedFiles?.(all, layout, (file) => read(entryOf(file)));
  if (!named) return undefined;
  const targets = await Promise.all(named.map((file) => followLinks(entryOf(file), entries, read)));
  return patternsFor([...named, ...targets.flatMap((target) => (target ? fromRaw(target.path) : []))], all);
}

function hasSameRecipes(entry: LockEntry, locked: LockEntry | undefined): boolean {
  const recipesOf = (each: LockEntry) => JSON.stringify([librariesOf(each), each.recipes]);
  return locked !== undefined && recipesOf(entry) === recipesOf(locked);
}

interface ShippedRequest {
  rules: LibraryRules;
  spec: PackageSpec;
  request: Pick<ResolveRequest, 'manifest' | 'lock'>;
}

/** The entry with the files that it should have, now that its libraries and their recipes are known. */
export async function takeShipped(
  context: SourceContext,
  { rules, spec, request }: ShippedRequest,
  entry: LockEntry,
): Promise<LockEntry> {
  const { manifest, lock } = request;
  const declared = librariesOf(entry).flatMap((name) => manifest.packages.get(name) ?? []);
  const isCut = entry.commit !== undefined && takesShippedFiles(rules, spec);
  const needsAll = !declared.every((each) => takesShippedFiles(rules, each));
  const isCurrent =
    entry.shipped && hasSameRecipes(entry, lock.get(spec.name)) && !(needsAll && takesOnlyShipped(entry));
  const isSettled = isCut ? isCurrent : !entry.shipped;
  if (isSettled) return entry;
  const whole = await contentWith({ ...context, warn: () => {} }, spec, entry);
  if (!isCut) return canonicalEntry({ ...entry, ...whole });
  const layout = codeLayoutOf(manifest, spec.name, entry);
  const shipped = needsAll ? undefined : await findPatterns(context.scratchRepo, rules, whole.tree, layout);
  if (!shipped) return canonicalEntry({ ...entry, ...whole, shipped: [EVERYTHING] });
  return canonicalEntry({ ...entry, ...(await contentWith(context, spec, entry, shipped)) });
}
