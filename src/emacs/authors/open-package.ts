import { join } from 'node:path';
import type { Host } from '../../git/host/host.js';
import { homeRemote, localTags, trackedFiles } from '../../git/host/own-repository.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { lstatIfPresent, readIfPresent } from '../../support/files.js';
import type { PackageRepository } from './own-package.js';

export interface OpenPackage extends PackageRepository {
  remote: string | undefined;
  /** Each tag, and whether it is annotated. */
  tags: Map<string, boolean>;
}

/** Reads the repository in which a package is developed, for the commands that its author runs. */
export async function openPackage(host: Host): Promise<OpenPackage> {
  const [files, remote, tags] = await Promise.all([trackedFiles(host), homeRemote(host), localTags(host)]);
  const names = [remote, host.root].flatMap((place) => (place ? [remoteBasename(place)] : []));
  const read = (path: string) => {
    const file = join(host.root, path);
    return lstatIfPresent(file)?.isFile() ? readIfPresent(file) : undefined;
  };
  return { files, names, remote, tags, read };
}
