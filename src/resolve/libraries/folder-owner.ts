/* A repository of several libraries is vendored once. These rules say under which name. */
import { posix } from 'node:path';
import { librariesOf } from '../../state/lock/dependencies.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import type { ResolveRequest } from '../resolve-request.js';
import type { PackageNode } from './package-node.js';

/** Whether the manifest says more about a package than its name and remote. */
export function hasOwnSettings(spec: PackageSpec, directory: string): boolean {
  return (
    Boolean(spec.constraint ?? spec.ref ?? spec.branch ?? Object.keys(spec.filter)[0]) ||
    spec.path !== posix.join(directory, spec.name)
  );
}

/**
 * The spec of the package that holds a library. A library stays in the package that the lock has it in, so that no
 * folder changes its name and loses its edits.
 */
export function specFor({ manifest, lock }: ResolveRequest, library: string): PackageSpec {
  const declared = manifest.packages.get(library);
  const holder = lock.has(library)
    ? library
    : [...lock].find(
        ([, entry]) => librariesOf(entry).includes(library) && !(declared?.remote && declared.remote !== entry.remote),
      )?.[0];
  const name = holder ?? library;
  const owner = manifest.packages.get(name);
  // The library gets its own package if it takes only a part of the repository, or if another declaration governs the
  // folder.
  const apart =
    declared && (owner ? hasOwnSettings(declared, manifest.directory) : Object.keys(declared.filter).length > 0);
  if (apart) return declared;
  const usual = (each: string) => posix.join(manifest.directory, each);
  return (
    owner ?? {
      ...(declared ?? manifest.defaults),
      name,
      path: declared && declared.path !== usual(library) ? declared.path : usual(name),
    }
  );
}

/**
 * A sort key for the names that a folder could take. A locked name comes first, then one with its own settings, then
 * the repository's name.
 */
export function folderNameRank({ input: { spec, locked, entry, rules } }: PackageNode, directory: string): string {
  const claims = [
    locked,
    hasOwnSettings(spec, directory),
    rules.libraryNamedBy(remoteBasename(entry.remote)) === spec.name,
    entry.commit !== undefined,
  ];
  return claims.map((holds) => (holds ? 'a' : 'b')).join('') + spec.name;
}
