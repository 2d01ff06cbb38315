import { posix } from 'node:path';
import { parseAddress } from '../../git/remote/remote-url.js';
import type { Installed } from '../../plan/decide/plan-changes.js';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { addressOfPin } from '../../sources/url/download-pin.js';
import { purlOnForge } from '../../state/forges.js';
import { neighboursIn } from '../../state/lock/dependencies.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { revisionOf } from '../../state/lock/lock.js';
import { specOf } from '../../state/manifest/manifest.js';
import { toRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { type ReadOnlyOptions, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';
import { SOURCES } from '../wiring.js';
import type { PackageContents, SubmoduleComponent } from './components.js';
import { contentsOf, installedPackages, nameOfSubmodule, submoduleAround } from './components.js';
import { licenceOfPackage, licenceOfSubmodule, warnIfPartlyRead } from './licences-of.js';

/** The fields that identify a component's upstream content. */
type UpstreamContent = Pick<
  LockEntry,
  'method' | 'remote' | 'version' | 'commit' | 'untagged' | 'sha256' | 'subdir' | 'releases'
>;

/** CycloneDX takes a single licence by its id, and all else as an expression. */
function asCycloneDx(expression: string | null): object[] | undefined {
  if (expression === null) return undefined;
  return [/[\s+(]|LicenseRef-/.test(expression) ? { expression } : { license: { id: expression } }];
}

function asProperties(values: Record<string, unknown>): object[] {
  return Object.entries(values).map(([key, value]) => ({ name: `espalier:${key}`, value: String(value) }));
}

function referenceTo(name: string): string {
  return `package:${name}`;
}

function addressOf(entry: UpstreamContent): string | undefined {
  const { remoteIsName, identify } = SOURCES[entry.method];
  return remoteIsName || identify ? undefined : parseAddress(addressOfPin(entry))?.href;
}

function purlOf(name: string, entry: UpstreamContent): string {
  const address = addressOf(entry);
  const revision = revisionOf(entry);
  const version = revision === undefined ? '' : `@${encodeURIComponent(revision)}`;
  const subpath = entry.subdir ? `#${entry.subdir.split('/').map(encodeURIComponent).join('/')}` : '';
  const known = SOURCES[entry.method].identify?.(entry.remote);
  if (known) return `${known.purl}${version}${subpath}`;
  const onForge = entry.commit && address && purlOnForge(address);
  if (onForge) return `${onForge}${version}${subpath}`;
  const qualifiers = entry.commit
    ? { vcs_url: address && `git+${address}@${entry.commit}` }
    : { checksum: entry.sha256 && `sha256:${entry.sha256}`, download_url: address };
  const query = Object.entries(qualifiers)
    .flatMap(([key, value]) => (value ? `${key}=${encodeURIComponent(value).replaceAll('%3A', ':')}` : []))
    .join('&');
  return `pkg:generic/${encodeURIComponent(name)}${version}${query && `?${query}`}${subpath}`;
}

function describe(name: string, content: UpstreamContent, license: string | null): object {
  const { version, commit, sha256, method } = content;
  const address = addressOf(content);
  return {
    name,
    version: version ?? commit,
    purl: purlOf(name, content),
    hashes: sha256 ? [{ alg: 'SHA-256', content: sha256 }] : undefined,
    licenses: asCycloneDx(license),
    externalReferences: address
      ? [{ type: SOURCES[method].isRepository ? 'vcs' : 'distribution', url: address }]
      : undefined,
    pedigree: commit ? { commits: [{ uid: commit }] } : undefined,
  };
}

/** The submodules that lie directly in `outer`, or in the package itself, each with its own inside it. */
async function nestedIn(
  session: Session,
  contents: PackageContents,
  outer?: SubmoduleComponent,
): Promise<object[] | undefined> {
  const { submodules } = contents;
  const inner = submodules.filter(({ path }) => submoduleAround(submodules, toRaw(path)) === outer);
  const components = inner.map(async (submodule) => {
    const name = nameOfSubmodule(contents.name, submodule);
    const { license } = await licenceOfSubmodule(session, contents, submodule);
    return {
      type: 'library',
      'bom-ref': `submodule:${name}`,
      ...describe(name, { method: 'git', remote: submodule.url, commit: submodule.commit }, license),
      properties: asProperties({ submodule: submodule.path }),
      components: await nestedIn(session, contents, submodule),
    };
  });
  return inner.length > 0 ? Promise.all(components) : undefined;
}

async function componentOf(session: Session, name: string, installed: Installed) {
  const { entry } = installed;
  const contents = await contentsOf(session, name, installed);
  const licence = await licenceOfPackage(session, contents);
  warnIfPartlyRead(session, name, licence);
  const component = {
    type: 'library',
    'bom-ref': referenceTo(name),
    ...describe(name, entry, licence.license),
    cpe: specOf(session.project.manifest, name).cpe,
    properties: asProperties({ path: entry.path, tree: entry.tree, edited: hasLocalEdits(installed) }),
    components: await nestedIn(session, contents),
  };
  return { component, mayLackParts: contents.problem !== undefined && entry.submodules === 'inline' };
}

/** A CycloneDX 1.6 document. It has no time or serial number, so the same state gives the same bytes. */
export function sbom(options: ReadOnlyOptions): Promise<object> {
  return withReadOnlySession(options, async (session) => {
    const { host, project, runtime } = session;
    const packages = await installedPackages(session);
    const described = await forEachPackage(runtime, 'Reading licences', packages, ({ name, installed }) =>
      componentOf(session, name, installed),
    );
    const assemblies = described
      .filter(({ mayLackParts }) => mayLackParts)
      .map(({ component }) => component['bom-ref']);
    const needs = neighboursIn(project.lock);
    const direct = [...project.lock].filter(([, entry]) => !entry.dependency).map(([name]) => referenceTo(name));
    return {
      $schema: 'http://cyclonedx.org/schema/bom-1.6.schema.json',
      bomFormat: 'CycloneDX',
      specVersion: '1.6',
      version: 1,
      metadata: {
        tools: { components: [{ type: 'application', name: 'espalier' }] },
        component: { type: 'application', 'bom-ref': 'project', name: posix.basename(host.root.replaceAll('\\', '/')) },
      },
      components: described.map(({ component }) => component),
      compositions: assemblies.length > 0 ? [{ aggregate: 'unknown', assemblies }] : undefined,
      dependencies: [
        { ref: 'project', dependsOn: direct },
        ...[...project.lock.keys()].map((name) => ({
          ref: referenceTo(name),
          dependsOn: [...new Set(needs(name))].map(referenceTo),
        })),
      ],
    };
  });
}
