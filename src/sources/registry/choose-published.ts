import type { PackageSpec } from '../../state/manifest/manifest.js';
import { nowInSeconds } from '../../support/duration.js';
import { EspalierError } from '../../support/errors.js';
import { listSome } from '../../support/text.js';
import { askChooser } from '../ask-chooser.js';
import { isTooYoung, reportYoung } from '../release-age.js';
import type { ChoiceRequest, Pin, SourceContext } from '../source.js';
import { unknownVersion } from '../unknown-version.js';
import { downloadPublished } from './download-published.js';
import { allowedReleases, candidateReleases } from './pick-published.js';
import { type Catalogue, nameIn, type PublishedRelease, type Registry } from './registry.js';

export function needsTimes({ minReleaseAge, constraint }: PackageSpec): boolean {
  return minReleaseAge > 0 && constraint?.kind !== 'exact';
}

/**
 * The best release that is newer than the locked one, and old enough. An upgrade passes over those with no file to
 * take.
 */
export function nextRelease(
  registry: Registry,
  catalogue: Catalogue,
  { spec, held, rejected }: ChoiceRequest,
): { release: PublishedRelease | undefined; young: string[]; unusable: string[] } {
  const young: string[] = [];
  const unusable: string[] = [];
  for (const release of candidateReleases(registry, catalogue, spec)) {
    const { version, files, time } = release;
    if (held?.version && registry.compare(version, held.version) <= 0) break;
    if (rejected?.includes(version)) continue;
    if (held && files.length === 0) unusable.push(version);
    else if (isTooYoung(spec, time, nowInSeconds())) young.push(version);
    else return { release, young, unusable };
  }
  return { release: undefined, young, unusable };
}

function noReleaseError(registry: Registry, catalogue: Catalogue, spec: PackageSpec): EspalierError {
  const unyanked = catalogue.releases.map((release) => ({ ...release, caution: undefined }));
  const [yanked] = allowedReleases(registry, { releases: unyanked }, spec);
  if (yanked)
    return new EspalierError('unknown-version', `each release of ${spec.remote} that may be taken is yanked`, [
      `To take one even so, name it exactly: "version: ${yanked.version}".`,
    ]);
  if (!spec.constraint)
    return new EspalierError('unknown-version', `${spec.remote} has no release`, ['Check the name, and the server.']);
  const releases = catalogue.releases.map(({ version, parsed }) => ({
    tag: version,
    version: parsed,
    prefix: '',
    subject: '',
  }));
  return unknownVersion(spec.constraint, releases, spec.remote);
}

function noFileError(registry: Registry, catalogue: Catalogue, spec: PackageSpec, version: string): EspalierError {
  const other = allowedReleases(registry, catalogue, { prerelease: false }).find(({ files }) => files.length > 0);
  return new EspalierError('no-portable-file', `${spec.remote} ${version} ${registry.whyNoFile}`, [
    other
      ? `The newest release that can be vendored is ${other.version}: set "version" to it.`
      : 'Take its source from its git repository, or one file by its address.',
  ]);
}

function warnOfCaution({ warn }: SourceContext, name: string, { version, caution }: PublishedRelease): void {
  if (!caution) return;
  const reason = caution.reason ? `: ${caution.reason.replace(/\s+/g, ' ').slice(0, 300)}` : '';
  const code = caution.kind === 'yanked' ? 'release-yanked' : 'release-deprecated';
  warn({ code, package: name, message: `${version} is ${caution.kind}${reason}` });
}

/** The release to move to, if any. */
async function findRelease(
  registry: Registry,
  context: SourceContext,
  catalogue: Catalogue,
  request: ChoiceRequest,
): Promise<PublishedRelease | undefined> {
  const { spec, held, prefer, rejected } = request;
  const allowed = allowedReleases(registry, catalogue, spec).filter(({ version }) => !rejected?.includes(version));
  const named = (wanted: string | undefined) => allowed.find(({ version }) => version === wanted);
  if (named(prefer)) return named(prefer);
  const { release, young, unusable } = nextRelease(registry, catalogue, request);
  if (unusable.length > 0) {
    const message = `passed over ${listSome(unusable)}, since ${unusable.length > 1 ? 'each' : 'it'} ${registry.whyNoFile}`;
    context.warn({ code: 'release-unpublished', package: spec.name, message });
  }
  reportYoung(context, spec, young, Boolean(release ?? held));
  const suggested = release?.version ?? held?.version;
  if (!suggested || !context.chooseVersion || spec.constraint?.kind === 'exact') return release;
  const answer = await askChooser(context.chooseVersion, {
    name: spec.name,
    remote: spec.remote,
    current: held?.version ?? null,
    suggested,
    versions: allowed.map(({ version }) => version),
  });
  if (answer === undefined) return release;
  return answer === held?.version ? undefined : named(answer);
}

export async function choosePublished(
  registry: Registry,
  context: SourceContext,
  request: ChoiceRequest,
): Promise<Pin> {
  const { spec, held } = request;
  const { name, remote } = spec;
  const withTimes = needsTimes(spec);
  const catalogue = await registry.readCatalogue(context, { name: nameIn(remote), asker: name, withTimes });
  const release = await findRelease(registry, context, catalogue, request);
  if (!release) {
    if (!held) throw noReleaseError(registry, catalogue, spec);
    const locked = catalogue.releases.find(({ version }) => version === held.version);
    if (locked) warnOfCaution(context, name, locked);
    else context.warn({ code: 'release-missing', package: name, message: `the server no longer has ${held.version}` });
    return held;
  }
  const { version, files, time } = release;
  const [file] = files;
  if (!file) throw noFileError(registry, catalogue, spec, version);
  warnOfCaution(context, name, release);
  if (withTimes && time === undefined) {
    const message = `the server gives no date for ${version}, so min-release-age could not be applied`;
    context.warn({ code: 'release-undated', package: name, message });
  }
  const pin = { method: registry.method, remote, version, file: file.name, sha256: spec.sha256 };
  return (await downloadPublished(registry, context, pin, { file, access: catalogue.access, asker: name })).pin;
}
