import { isLocalPath } from '../../git/remote/remote-url.js';
import { isOfCategory } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import { versionOf } from '../../versions/parse-tag.js';
import { compareVersions } from '../../versions/version.js';
import { fromFirstRemote } from '../first-remote.js';
import { nothingNewer } from '../listing.js';
import { warnIfRisky } from '../risky-remote.js';
import type { Fetched, Origin, Pin, Source, SourceContext } from '../source.js';
import { downloadProblem, isDownload } from './url-forms.js';

function fill(remote: string, version: string | undefined): string {
  return remote.replaceAll('{version}', () =>
    isLocalPath(remote) ? (version ?? '') : encodeURIComponent(version ?? '').replaceAll('%2F', '/'),
  );
}

/** The name comes from the package's own remote, so that a mirror gives the same tree. It stays the same from version to version. */
function fileName({ remote, version }: Pin, fallback: string): string {
  const url = fill(remote.replace(/(?<=[^/\\])[-_.]v?\{version\}(?=[^/\\]*$)/, ''), version);
  let name =
    (isLocalPath(url) ? url : url.replace(/[?#].*$/, '').replace(/^\w+:\/\/[^/]*/, '')).split(/[/\\]/).at(-1) ?? '';
  try {
    if (!isLocalPath(url)) name = decodeURIComponent(name).replace(/^.*[/\\]/s, '');
  } catch {
    // A stray percent sign is part of the name.
  }
  return /^\.*$/.test(name) ? fallback : name;
}

async function download(context: SourceContext, pin: Pin, origin: Origin, recheck = false): Promise<Fetched> {
  const request = {
    name: fileName(pin, origin.name),
    expected: pin.sha256,
    recheck,
    onVisit: warnIfRisky(context, origin.name),
  };
  const { sha256, treeish } = await fromFirstRemote(context, origin, (remote) =>
    context.downloads.archive({ ...request, url: fill(remote, pin.version) }),
  );
  return { pin: { ...pin, sha256 }, treeish, url: pin.remote };
}

/** A file or an archive at an address. It has no releases: `version` is the user's label. */
export const urlSource: Source = {
  recognises: isDownload,
  remoteProblem: downloadProblem,
  versionIsLabel: true,

  retain: (spec, locked) =>
    locked.version === spec.constraint?.text && (spec.sha256 ?? locked.sha256) === locked.sha256 ? locked : undefined,

  async choose(context, { spec, held }) {
    const origin = { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] };
    if (!held)
      return (
        await download(
          context,
          { method: 'url', remote: redact(spec.remote), version: spec.constraint?.text, sha256: spec.sha256 },
          origin,
        )
      ).pin;
    // There is nothing newer to find, but an address that now serves other content should be known.
    await download(context, held, origin, !context.runtime.offline).catch((error) => {
      if (!isOfCategory(error, 'unreachable')) throw error;
      context.warn({ code: 'remote-unchecked', package: spec.name, message: error.message });
    });
    return held;
  },

  fetch: download,

  list: async (_context, { locked }) => ({
    releases: locked?.version ? [{ version: locked.version, prerelease: false, allowed: true, locked: true }] : [],
    branches: [],
  }),

  latest: async (_context, { locked }) => nothingNewer(locked),

  async isOlder(_context, { from, to }) {
    const [before, after] = [versionOf(from.version), versionOf(to.version)];
    return before !== undefined && after !== undefined && compareVersions(after, before) < 0;
  },
};
