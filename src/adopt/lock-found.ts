import type { LibraryRules } from '../ecosystems/ecosystem.js';
import type { Data } from '../state/manifest/read-yaml.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { findBaseVersion } from './find-base-version.js';
import { findInstalled } from './find-installed.js';
import type { Adopted, BaseContext, FoundPackage } from './found.js';

/** A package's own remote, or else those that the ecosystem knows under the name of its clone. */
async function* remotesFor(
  context: BaseContext,
  libraries: LibraryRules | undefined,
  { settings, cloneName }: FoundPackage,
): AsyncGenerator<Data> {
  if (settings.remote !== undefined) return yield settings.remote;
  const tried = new Set<string>();
  for await (const remote of (cloneName && libraries?.repositoriesNamed(context, cloneName)) || []) {
    if (tried.has(remote)) continue;
    tried.add(remote);
    context.upstreams.transport.neverPrompt(remote);
    yield remote;
  }
}

/** The lock entry of a package that another tool has. `treeAt` reads a folder at HEAD. */
export async function lockFound(
  context: BaseContext,
  libraries: LibraryRules | undefined,
  found: FoundPackage,
  treeAt: (path: string) => Promise<string | undefined>,
): Promise<Adopted> {
  if (found.byName && libraries) return findInstalled(context, libraries, found);
  if (found.byName) throw new EspalierError('no-remote', 'the "ecosystem" of this manifest finds no package by name');
  let failure = new EspalierError(
    'no-remote',
    `${found.tool} stores no address for it; give one with --remote ${found.name}=URL`,
  );
  for await (const remote of remotesFor(context, libraries, found)) {
    const result = await orFailure(
      findBaseVersion(context, { ...found, settings: { ...found.settings, remote } }, treeAt),
    );
    if (!(result instanceof EspalierError)) return result;
    failure = result;
  }
  throw failure;
}
