import { splitAddress } from '../../git/remote/remote-url.js';
import type { Pin } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { EspalierError, isOfCategory, orFailure } from '../../support/errors.js';
import { listSome, redact } from '../../support/text.js';
import { numberOf, versionOf } from '../../versions/parse-tag.js';
import { compareVersions } from '../../versions/version.js';
import { chooseTag } from '../git/choose-release.js';
import { openReleases } from '../git/releases.js';
import type { ChoiceRequest, Origin, SourceContext } from '../source.js';
import { unknownVersion } from '../unknown-version.js';
import { download, pinFor } from './download-pin.js';
import { isTemplate } from './release-addresses.js';
import { versionInAddress } from './url-forms.js';

/** A project that stopped publishing a file did so for good, so the search ends after this many releases without it. */
const MOST_UNPUBLISHED = 10;

/** The spec with the repository of its `releases` as the remote, so that the git source can list its versions. */
export function asRepository(spec: PackageSpec, releases: string): PackageSpec {
  return { ...spec, remote: releases, otherRemotes: [] };
}

function originOfSpec({ name, remote, otherRemotes }: PackageSpec): Origin {
  return { name, remotes: [remote, ...otherRemotes] };
}

/** Keeps the pin, but downloads it again, so that the user learns if the address now serves other content. */
async function recheck(context: SourceContext, spec: PackageSpec, held: Pin): Promise<Pin> {
  await download(context, held, originOfSpec(spec), !context.runtime.offline).catch((error) => {
    if (!isOfCategory(error, 'unreachable')) throw error;
    context.warn({ code: 'remote-unchecked', package: spec.name, message: error.message });
  });
  return held;
}

/** A label must not say 1.3 over an address that says 1.2. */
function checkLabel({ name, remote, constraint }: PackageSpec): void {
  const label = constraint && numberOf(constraint.text).split('.');
  const inAddress = isTemplate(remote) ? [] : (splitAddress(remote).path.match(/\d+(\.\d+)+/g) ?? []);
  const alike = inAddress.filter((number) => number.split('.').length === label?.length);
  const named = alike.at(-1);
  if (named === undefined || !label?.every((part) => /^\d+$/.test(part)) || alike.includes(label.join('.'))) return;
  const template = redact(remote).replaceAll(named, '{version}');
  throw new EspalierError(
    'unknown-version',
    `the address names version ${named}, so it cannot give ${constraint?.text}`,
    [
      `Write {version} in its place in the remote: ${template}`,
      `By command, set the version that it has first: espalier set ${name} version ${named}`,
    ],
  );
}

/** Takes the best tag of the repository at `remote` for which the file is published. */
async function chooseListed(context: SourceContext, request: ChoiceRequest, remote: string): Promise<Pin> {
  const { spec, held } = request;
  const isExact = spec.constraint?.kind === 'exact';
  const releases = await orFailure(openReleases(context, asRepository(spec, remote), remote));
  if (releases instanceof EspalierError) {
    // An exact version may well be the tag itself, and the file may be there without the repository.
    if (!isExact) throw releases;
    const typed = await orFailure(download(context, pinFor(request, spec.constraint?.text), originOfSpec(spec)));
    if (typed instanceof EspalierError) throw releases;
    return typed.pin;
  }
  const unpublished: string[] = [];
  let failure: EspalierError | undefined;
  while (unpublished.length < MOST_UNPUBLISHED) {
    const { tag, isChosenByUser } = await chooseTag(context, releases, {
      ...request,
      rejected: [...(request.rejected ?? []), ...unpublished],
    });
    const stays = held && (tag === undefined || tag === held.version || (!isChosenByUser && !isNewer(tag, held)));
    const fetched =
      tag === undefined || stays
        ? undefined
        : await orFailure(download(context, pinFor(request, tag), originOfSpec(spec)));
    if (tag !== undefined && fetched instanceof EspalierError) {
      if (fetched.code !== 'download-not-found' || isExact) throw fetched;
      failure ??= fetched;
      unpublished.push(tag);
      continue;
    }
    const pin =
      fetched && !(fetched instanceof EspalierError) ? fetched.pin : held && (await recheck(context, spec, held));
    if (!pin) break;
    const message = `passed over ${listSome(unpublished)}, for which the file is not published`;
    if (unpublished.length > 0) context.warn({ code: 'release-unpublished', package: spec.name, message });
    return pin;
  }
  throw failure ?? unknownVersion(spec.constraint ?? { kind: 'exact', text: 'to take' }, await releases.own(), remote);
}

function isNewer(tag: string, held: Pin): boolean {
  const found = versionOf(tag, held.tagPattern);
  const locked = versionOf(held.version, held.tagPattern);
  return !found || !locked || compareVersions(found, locked) > 0;
}

export async function chooseDownload(context: SourceContext, request: ChoiceRequest): Promise<Pin> {
  const { spec, held } = request;
  if (held && (!spec.releases || spec.constraint?.kind === 'exact')) return recheck(context, spec, held);
  if (spec.releases) return chooseListed(context, request, spec.releases);
  checkLabel(spec);
  const label = spec.constraint?.text ?? versionInAddress(spec.remote);
  return (await download(context, pinFor(request, label), originOfSpec(spec))).pin;
}
