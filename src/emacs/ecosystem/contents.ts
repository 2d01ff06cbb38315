import { posix } from 'node:path';
import type { LibraryContents, LibraryFacts } from '../../ecosystems/ecosystem.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { isRegular, listFiles } from '../../git/plumbing/trees.js';
import { present } from '../../support/invariants.js';
import { fromRaw } from '../../support/paths.js';
import { decodeSource, findHeader, readDescriptor, readHeaders } from './headers.js';
import { findFile, isInCodeFolder, sourceFiles } from './layout.js';

/** A tree's ordinary files, and a way to read them as source text. */
export async function openTree(
  scratchRepo: ScratchRepo,
  tree: string,
): Promise<{ files: string[]; text(file: string): Promise<string> }> {
  const ids = new Map(
    (await listFiles(scratchRepo, tree)).filter(isRegular).map(({ path, id }) => [fromRaw(path), id]),
  );
  return {
    files: [...ids.keys()],
    text: async (file) => decodeSource(await scratchRepo.read(present(ids.get(file), 'a listed file'))),
  };
}

/** The library names that a package's name may stand for: `emacs-async` is async, and `company-mode` company. */
export function nameVariants(name: string): string[] {
  const bare = name.replace(/^emacs-|[.-]el$|-emacs$/g, '');
  return [name, bare, bare.replace(/-mode$/, ''), `${bare}-mode`, `${bare}-theme`];
}

export async function inspectTree(scratchRepo: ScratchRepo, tree: string): Promise<LibraryContents> {
  const { files: all, text } = await openTree(scratchRepo, tree);
  const files = all.filter((file) => file.endsWith('.el'));
  const offered = new Set(files.filter(isInCodeFolder).map((file) => posix.basename(file, '.el')));
  const holds = (library: string) => [`${library}.el`, `${library}-pkg.el`].some((name) => findFile(files, name));

  async function read(library: string): Promise<LibraryFacts> {
    const main = findFile(files, `${library}.el`);
    const descriptor = findFile(files, `${library}-pkg.el`);
    const headers = main ? readHeaders(await text(main), main) : { requires: {} };
    if (!descriptor) return headers;
    const described = readDescriptor(await text(descriptor), descriptor);
    return described.problem && main ? headers : { ...described, version: described.version ?? headers.version };
  }

  async function mainLibrary(name: string): Promise<string | undefined> {
    const named = nameVariants(name).find(holds);
    if (named) return named;
    const sources = sourceFiles(files, { libraries: [] })
      .sort((a, b) => a.length - b.length)
      .slice(0, 20);
    for (const file of sources)
      if (findHeader(await text(file), 'Package-Requires') !== undefined) return posix.basename(file, '.el');
    return sources[0] && posix.basename(sources[0], '.el');
  }

  return {
    holds,
    holdsVariantOf: (name) => nameVariants(name).some(holds),
    read,
    mainLibrary,
    offers: (library) => offered.has(library),
  };
}
