import { isLocalPath, splitAddress } from '../../git/remote/remote-url.js';
import type { Pin } from '../../state/lock/lock.js';
import { redact } from '../../support/text.js';
import { numberOf } from '../../versions/parse-tag.js';
import { fromFirstRemote } from '../first-remote.js';
import { warnIfRisky } from '../risky-remote.js';
import type { ChoiceRequest, Fetched, Origin, SourceContext } from '../source.js';
import { NOT_UNPACKED } from './url-forms.js';

/**
 * Fills in {tag} and {version}. With `releases` the pin's version is a tag. Otherwise it is filled in as it was typed.
 */
function fillTemplate(remote: string, { version, releases, tagPattern }: Pin): string {
  if (version === undefined) return remote;
  const encoded = (text: string) => (isLocalPath(remote) ? text : encodeURIComponent(text).replaceAll('%2F', '/'));
  const number = releases || remote.includes('{tag}') ? numberOf(version, tagPattern) : version;
  return remote.replaceAll('{tag}', () => encoded(version)).replaceAll('{version}', () => encoded(number));
}

/** The address that a pin was downloaded from. */
export function addressOfPin(pin: Pin): string {
  return fillTemplate(pin.remote, pin);
}

/**
 * The name for a downloaded file. It comes from the package's own remote, so that a mirror gives the same tree, and it
 * stays the same from version to version.
 */
function fileName(pin: Pin, fallback: string): string {
  const url = fillTemplate(pin.remote.replace(/(?<=[^/\\])[-_.]v?\{(version|tag)\}(?=[^/\\]*$)/, ''), pin);
  const path = isLocalPath(url) ? url : splitAddress(url.replace(/[?#].*$/, '')).path;
  let name = path.replace(/^.*[/\\]/s, '');
  try {
    if (!isLocalPath(url)) name = decodeURIComponent(name).replace(/^.*[/\\]/s, '');
  } catch {
    // A stray percent sign is part of the name.
  }
  return /^\.*$/.test(name) ? fallback : name;
}

export async function download(context: SourceContext, pin: Pin, origin: Origin, recheck = false): Promise<Fetched> {
  const request = {
    name: fileName(pin, origin.name),
    expected: pin.sha256,
    whole: pin.unpack === false,
    recheck,
    onVisit: warnIfRisky(context, origin.name),
  };
  const { sha256, treeish } = await fromFirstRemote(context, origin, (remote) =>
    context.downloads.archive({ ...request, url: fillTemplate(remote, pin) }),
  );
  return { pin: { ...pin, sha256 }, treeish, url: pin.remote };
}

/** The pin for one version, before its file is downloaded. A locked package stays unpacked or not, as it was. */
export function pinFor({ spec, locked }: Pick<ChoiceRequest, 'spec' | 'locked'>, version: string | undefined): Pin {
  const pin: Pin = { method: 'url', remote: redact(spec.remote), version, sha256: spec.sha256 };
  const byDefault = locked?.method === 'url' ? locked.unpack : !NOT_UNPACKED.test(fileName(pin, spec.name));
  const listed = spec.releases && { releases: redact(spec.releases), tagPattern: spec.tagPattern };
  return { ...pin, ...listed, ...((spec.unpack ?? byDefault) === false && { unpack: false }) };
}
