import { readSample } from '../../content/find-renames.js';
import { filesOf, placedIn } from '../../git/plumbing/placed.js';
import { folderAt, listFiles } from '../../git/plumbing/trees.js';
import type { Reach } from '../../sources/pristine-store.js';
import type { Lock, LockEntry } from '../../state/lock/lock.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import { remember } from '../../support/collections.js';
import { orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw, pathFrom, toRaw } from '../../support/paths.js';
import type { PlanContext } from '../context.js';
import type { HostFiles } from '../decide/find-matches.js';
import { likenessAt } from '../decide/find-matches.js';
import type { PackageLocation } from '../decide/locate.js';
import { isAtHome, locate } from '../decide/locate.js';
import type { PackageDescription, SoughtFile, SoughtPackage } from '../decide/sought.js';
import { describePackage, MOST_READ, worthReading } from '../decide/sought.js';
import { lockedFiles } from './lock-at.js';
import { fetchOwnTrees } from './pristine.js';
import { withHistory } from './search-history.js';

/** The host at one moment: HEAD, the index, or an earlier commit. */
export interface HostState {
  /** The tree of all its files, and the commit from which its history is read. */
  root: string;
  commit: string | null;
  lock: Lock;
  manifest: Manifest | undefined;
}

type LocationEvidence = [SoughtPackage, HostFiles];

/** Gathers the evidence that `locate` needs, and no more: most packages lie at home, as their own files show. */
export class HostSearch {
  private readonly filesAtHomeByPackage = new Map<string, Promise<RawPath[]>>();

  constructor(
    readonly context: PlanContext,
    readonly state: HostState,
  ) {}

  describe(name: string, entry: LockEntry): PackageDescription {
    return describePackage(this.context.project.folder, entry, this.state.manifest?.packages.get(name));
  }

  async locate(name: string, entry: LockEntry, reach: Reach): Promise<PackageLocation> {
    const description = this.describe(name, entry);
    const [sought, home] = await this.readHome(name, entry, reach);
    const mayHaveFollowedManifest =
      description.isChanged && (await folderAt(this.context.scratchRepo, this.state.root, sought.declared.folder));
    if (isAtHome(sought, home) && !mayHaveFollowedManifest) return locate(sought, home);
    // Usually the user has only deleted files from the folder, and the history would add nothing.
    if (!entry.shared && home.size > 0) {
      const location = locate(...(await this.readAll(name, sought, home)));
      if (location.kind === 'present' && location.places.size > 0) return location;
    }
    const files = await withHistory(this.context, this.state, { ...description, name }, sought.files, home);
    return locate(...(await this.readAll(name, { ...sought, files }, home)));
  }

  /** The package's files, and what lies in the places that the lock gives them. */
  private async readHome(name: string, entry: LockEntry, reach: Reach): Promise<LocationEvidence> {
    const { scratchRepo, pristine } = this.context;
    const { locked, declared, fileNamed } = this.describe(name, entry);
    const { kind } = await pristine.find(name, entry, { reach, commit: this.state.commit });
    const originals = kind === 'missing' ? undefined : await listFiles(scratchRepo, entry.tree);
    const names = entry.owned && (originals?.map(({ path }) => fromRaw(path)) ?? entry.owned);
    const place = await placedIn(scratchRepo, this.state.root, fromRaw(locked.folder), names);
    await orFailure(fetchOwnTrees(this.context, [place?.tree]));
    const inPlace = await filesOf(scratchRepo, [place]);
    const listing: HostFiles = new Map([...inPlace].map(([path, { id }]) => [path, { sample: { id } }]));
    const byName = names?.map(toRaw) ?? [...inPlace.keys()].map((path) => pathFrom(locked.folder, path));
    const files = originals?.map(({ path, id }) => ({ ...fileNamed(path), pristine: { id } })) ?? byName.map(fileNamed);
    for (const file of files) {
      const found = inPlace.get(file.home);
      if (!file.pristine || !found || found.id === file.pristine.id) continue;
      file.pristine = await readSample(scratchRepo, file.pristine.id);
      listing.set(file.home, { sample: await readSample(scratchRepo, found.id) });
    }
    return [{ locked, declared, files }, listing];
  }

  /** The files that a package holds at home, and that are therefore no other's. */
  private async filesAtHomeOf(name: string, entry: LockEntry): Promise<RawPath[]> {
    const place = await lockedFiles(this.context, this.state.root, entry);
    if (!place || place.tree === entry.tree) return [...(await filesOf(this.context.scratchRepo, [place])).keys()];
    const [{ files }, listing] = await this.readHome(name, entry, 'repository');
    return files.filter((file) => file.isOwned && likenessAt(file, file.home, listing) > 0).map(({ home }) => home);
  }

  /** All of the host's files, with the contents that may tell where the package went. */
  private async readAll(name: string, sought: SoughtPackage, home: HostFiles): Promise<LocationEvidence> {
    const { scratchRepo } = this.context;
    const { root, lock } = this.state;
    const all = await listFiles(scratchRepo, root);
    const listing: HostFiles = new Map(all.map(({ path, id }) => [path, { sample: { id } }]));
    for (const [other, entry] of lock) {
      const { locked, declared } = this.describe(other, entry);
      // If the manifest takes a folder from another package and gives it to this one, its files may already be this
      // one's.
      const isGivenUp = locked.folder === sought.declared.folder && declared.folder !== locked.folder;
      if (other === name || isGivenUp) continue;
      for (const path of await remember(this.filesAtHomeByPackage, other, () => this.filesAtHomeOf(other, entry)))
        listing.set(path, {});
    }
    const files: SoughtFile[] = [];
    let unread = MOST_READ;
    for (const file of sought.files) {
      const isRead = file.pristine && !home.has(file.home) && unread-- > 0;
      files.push({
        ...file,
        pristine: isRead && file.pristine ? await readSample(scratchRepo, file.pristine.id) : file.pristine,
      });
    }
    const free = [...listing].flatMap(([path, { sample }]) => (sample ? path : []));
    const { paths, mostBytes } = worthReading(free, files);
    const declared = new Set(files.map((file) => file.declared));
    const read = async (path: RawPath, id: string) => {
      // Asked by path, a partial clone fetches the file. Only the manifest's own places are worth that.
      const size = (await scratchRepo.info(declared.has(path) ? `${root}:${fromRaw(path)}` : id))?.size;
      if (size && size <= mostBytes) listing.set(path, { sample: await readSample(scratchRepo, id) });
    };
    await Promise.all(paths.map((path) => read(path, present(listing.get(path)?.sample, 'a free file').id)));
    for (const [path, file] of home) if (file.sample?.fingerprint) listing.set(path, file);
    return [{ ...sought, files }, listing];
  }
}
