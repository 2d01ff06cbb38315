import type { Licences } from '../../review/licences/find-licences.js';
import { findLicences } from '../../review/licences/find-licences.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { specOf } from '../../state/manifest/manifest.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import type { Session } from '../session.js';

/** The names that a package's main file may bear. */
export function namesOfPackage(name: string, entry: LockEntry): string[] {
  return [name, ...librariesOf(entry), remoteBasename(entry.remote)];
}

/** The manifest's word, else what the files of `tree` say. */
export async function licencesOf(
  { scratchRepo, project }: Session,
  name: string,
  entry: LockEntry,
  tree: string | undefined,
): Promise<Licences> {
  const { license } = specOf(project.manifest, name);
  if (license !== undefined || tree === undefined) return { expressions: license ? [license] : [], unknown: [] };
  return findLicences(scratchRepo, tree, namesOfPackage(name, entry));
}
