import { isLocalPath, splitAddress } from '../../git/remote/remote-url.js';
import type { Pin } from '../../state/lock/lock.js';
import { redact } from '../../support/text.js';
import { numberOf } from '../../versions/parse-tag.js';
import { fromFirstRemote } from '../first-remote.js';
import { warnIfRisky } from '../risky-remote.js';
import type { ChoiceRequest, Fetched, Origin, SourceContext } from '../source.js';
import { MEANT_WHOLE } from './url-forms.js';

/** Under `releases` the version is a tag. Otherwise it is filled in as it was typed. */
function fill(remote: string, { version, releases, tagPattern }: Pin): string {
  if (version === undefined) return remote;
  const spelt = (text: string) => (isLocalPath(remote) ? text : encodeURIComponent(text).replaceAll('%2F', '/'));
  const number = releases || remote.includes('{tag}') ? numberOf(version, tagPattern) : version;
  return remote.replaceAll('{tag}', () => spelt(version)).replaceAll('{version}', () => spelt(number));
}

/** The address that a pin was downloaded from. */
export function addressOfPin(pin: Pin): string {
  return fill(pin.remote, pin);
}

/** The name comes from the package's own remote, so that a mirror gives the same tree. It stays the same from version to version. */
function fileName(pin: Pin, fallback: string): string {
  const url = fill(pin.remote.replace(/(?<=[^/\\])[-_.]v?\{(version|tag)\}(?=[^/\\]*$)/, ''), pin);
  let name = (isLocalPath(url) ? url : splitAddress(url.replace(/[?#].*$/, '')).path).split(/[/\\]/).at(-1) ?? '';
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
    context.downloads.archive({ ...request, url: fill(remote, pin) }),
  );
  return { pin: { ...pin, sha256 }, treeish, url: pin.remote };
}

/** The pin for one version, before its file is downloaded. What is locked keeps its way of unpacking. */
export function pinFor({ spec, locked }: Pick<ChoiceRequest, 'spec' | 'locked'>, version: string | undefined): Pin {
  const pin: Pin = { method: 'url', remote: redact(spec.remote), version, sha256: spec.sha256 };
  const byDefault = locked?.method === 'url' ? locked.unpack : !MEANT_WHOLE.test(fileName(pin, spec.name));
  const listed = spec.releases && { releases: redact(spec.releases), tagPattern: spec.tagPattern };
  return { ...pin, ...listed, ...((spec.unpack ?? byDefault) === false && { unpack: false }) };
}
