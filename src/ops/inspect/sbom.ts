import { posix } from 'node:path';
import { isLegalFile } from '../../content/filter-tree.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { type FileEntry, isRegular, listFiles } from '../../git/plumbing/trees.js';
import { isLocalRemote } from '../../git/remote/remote-url.js';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { observePackages } from '../../plan/observe/recognise-moves.js';
import { detectLicence } from '../../review/detect-licence.js';
import { addressOfPin } from '../../sources/url/download-pin.js';
import { neighboursIn } from '../../state/lock/dependencies.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { type ReadOnlyOptions, withReadOnlySession } from '../read-only.js';
import { SOURCES } from '../wiring.js';

/** From the licence files; with none, from the header of the file that bears the package's name. */
async function licencesOf(scratchRepo: ScratchRepo, name: string, tree: string | undefined): Promise<object[]> {
  const files = tree ? (await listFiles(scratchRepo, tree)).filter(isRegular) : [];
  const legal = files.filter(({ path }) => isLegalFile(path) && !/notice|patents/i.test(path));
  const detect = (sources: FileEntry[]) =>
    Promise.all(sources.map(async ({ id }) => detectLicence((await scratchRepo.read(id)).toString())));
  const stated = await detect(files.filter(({ path }) => posix.parse(path).name === name).slice(0, 5));
  // The text of the GPL does not say whether later versions may be used. A header does.
  const refine = (id: string | undefined) => stated.find((each) => each === id?.replace(/-only$/, '-or-later')) ?? id;
  const ids = new Set(legal.length > 0 ? (await detect(legal)).map(refine) : stated);
  const known = [...ids].flatMap((id) => (id ? { license: { id } } : []));
  return known.length > 0 ? known : legal.slice(0, 1).map(({ path }) => ({ license: { name: `See ${path}` } }));
}

function addressOf(entry: LockEntry): string | undefined {
  const { method } = entry;
  const url = addressOfPin(entry).replace(/^([\w.-]+@[\w.-]+):/, 'ssh://$1/');
  return SOURCES[method].remoteIsName || isLocalRemote(url) ? undefined : URL.parse(url)?.href;
}

function purlOf(name: string, entry: LockEntry): string {
  const [address, release] = [addressOf(entry), entry.version ?? entry.commit];
  const version = release === undefined ? '' : `@${encodeURIComponent(release)}`;
  const subpath = entry.subdir ? `#${entry.subdir.split('/').map(encodeURIComponent).join('/')}` : '';
  const [, forge, repository] =
    (entry.commit &&
      /\/\/(?:git@)?(github|bitbucket)\.(?:com|org)\/([\w.-]+\/[\w.-]+?)(?:\.git)?$/.exec(address ?? '')) ||
    [];
  if (forge) return `pkg:${forge}/${repository?.toLowerCase()}${version}${subpath}`;
  const qualifiers = entry.commit
    ? { vcs_url: address && `git+${address}@${entry.commit}` }
    : { checksum: `sha256:${entry.sha256}`, download_url: address };
  const query = Object.entries(qualifiers)
    .flatMap(([key, value]) => (value ? `${key}=${encodeURIComponent(value).replaceAll('%3A', ':')}` : []))
    .join('&');
  return `pkg:generic/${encodeURIComponent(name)}${version}${query && `?${query}`}${subpath}`;
}

/** A CycloneDX 1.6 document. It has no time or serial number, so the same state gives the same bytes. */
export function sbom(options: ReadOnlyOptions): Promise<object> {
  return withReadOnlySession(options, async (session) => {
    const { host, scratchRepo, project } = session;
    const { installed } = await observePackages(session);
    const needs = neighboursIn(project.lock);
    const reference = (name: string) => `package:${name}`;
    const components = [...installed].map(async ([name, found]) => {
      const { entry } = found;
      const [address, licenses] = [addressOf(entry), await licencesOf(scratchRepo, name, found.committed?.tree)];
      return {
        type: 'library',
        'bom-ref': reference(name),
        name,
        version: entry.version ?? entry.commit,
        purl: purlOf(name, entry),
        hashes: entry.sha256 ? [{ alg: 'SHA-256', content: entry.sha256 }] : undefined,
        licenses: licenses.length > 0 ? licenses : undefined,
        externalReferences: address ? [{ type: entry.commit ? 'vcs' : 'distribution', url: address }] : undefined,
        pedigree: entry.commit ? { commits: [{ uid: entry.commit }] } : undefined,
        properties: Object.entries({ path: entry.path, tree: entry.tree, edited: hasLocalEdits(found) }).map(
          ([key, value]) => ({ name: `espalier:${key}`, value: String(value) }),
        ),
      };
    });
    const direct = [...project.lock].filter(([, entry]) => !entry.dependency).map(([name]) => reference(name));
    return {
      $schema: 'http://cyclonedx.org/schema/bom-1.6.schema.json',
      bomFormat: 'CycloneDX',
      specVersion: '1.6',
      version: 1,
      metadata: {
        tools: { components: [{ type: 'application', name: 'espalier' }] },
        component: { type: 'application', 'bom-ref': 'project', name: posix.basename(host.root.replaceAll('\\', '/')) },
      },
      components: await Promise.all(components),
      dependencies: [
        { ref: 'project', dependsOn: direct },
        ...[...project.lock.keys()].map((name) => ({
          ref: reference(name),
          dependsOn: [...new Set(needs(name))].map(reference),
        })),
      ],
    };
  });
}
