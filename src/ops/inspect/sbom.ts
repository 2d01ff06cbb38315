import { posix } from 'node:path';
import { isLocalRemote } from '../../git/remote/remote-url.js';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { observePackages } from '../../plan/observe/locate-packages.js';
import type { Licences } from '../../review/licences/find-licences.js';
import { addressOfPin } from '../../sources/url/download-pin.js';
import { neighboursIn } from '../../state/lock/dependencies.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { specOf } from '../../state/manifest/manifest.js';
import { type ReadOnlyOptions, withReadOnlySession } from '../read-only.js';
import { SOURCES } from '../wiring.js';
import { licencesOf } from './licences-of.js';

/** CycloneDX takes a list of single licences, or one expression. */
function asCycloneDx({ expressions, unknown }: Licences): object[] {
  const isSingle = (expression: string) => !/[\s+(]|LicenseRef-/.test(expression);
  if (expressions.every(isSingle))
    return [
      ...expressions.map((id) => ({ license: { id } })),
      ...unknown.map((file) => ({ license: { name: `See ${file}` } })),
    ];
  const parts = expressions.map((each) => (isSingle(each) || expressions.length === 1 ? each : `(${each})`));
  return [{ expression: parts.join(' AND ') }];
}

function addressOf(entry: LockEntry): string | undefined {
  const { method } = entry;
  const url = addressOfPin(entry).replace(/^([\w.-]+@[\w.-]+):/, 'ssh://$1/');
  const { remoteIsName, identify } = SOURCES[method];
  return remoteIsName || identify || isLocalRemote(url) ? undefined : URL.parse(url)?.href;
}

function purlOf(name: string, entry: LockEntry): string {
  const [address, release] = [addressOf(entry), entry.version ?? entry.commit];
  const version = release === undefined ? '' : `@${encodeURIComponent(release)}`;
  const subpath = entry.subdir ? `#${entry.subdir.split('/').map(encodeURIComponent).join('/')}` : '';
  const known = SOURCES[entry.method].identify?.(entry.remote);
  if (known) return `${known.purl}${version}${subpath}`;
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
    const { host, project } = session;
    const { installed } = await observePackages(session);
    const needs = neighboursIn(project.lock);
    const reference = (name: string) => `package:${name}`;
    const components = [...installed].map(async ([name, found]) => {
      const { entry } = found;
      const address = addressOf(entry);
      const licenses = asCycloneDx(await licencesOf(session, name, entry, found.tree));
      return {
        type: 'library',
        'bom-ref': reference(name),
        name,
        version: entry.version ?? entry.commit,
        purl: purlOf(name, entry),
        cpe: specOf(project.manifest, name).cpe,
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
