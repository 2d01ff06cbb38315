import { splitAddress } from '../../git/remote/remote-url.js';
import { releasePathsAt } from '../../state/forges.js';
import { mentionOf, numberOf, parseTag } from '../../versions/parse-tag.js';

/** The repository and the tag in the address under which a forge serves a release's file. */
function readReleaseAddress(remote: string): { repository: string; tag: string } | undefined {
  const { start, path } = splitAddress(remote);
  if (!start.startsWith('https://')) return undefined;
  const forms = releasePathsAt(start.slice('https://'.length));
  const { repository, tag } = forms.map((form) => form.exec(path)?.groups).find(Boolean) ?? {};
  return repository && tag ? { repository: start + repository, tag } : undefined;
}

export function isTemplate(remote: string): boolean {
  return /\{(tag|version)\}/.test(remote);
}

/** The repository whose tags fill in a forge's address. */
export function releasesOfAddress(remote: string): string | undefined {
  const found = readReleaseAddress(remote);
  return found && isTemplate(found.tag) ? found.repository : undefined;
}

/** A forge's address of one release, as the template for all of them. */
export function toTemplate(remote: string): { remote: string; tag: string } | undefined {
  const found = isTemplate(remote) ? undefined : readReleaseAddress(remote);
  const tag = found?.tag.replaceAll('%2F', '/').replaceAll('%2B', '+');
  if (!found || !tag || !parseTag(tag) || /^[0-9a-f]{7,40}$/.test(tag)) return undefined;
  const rest = remote.slice(found.repository.length).replace(mentionOf(found.tag, 'g'), '{tag}');
  const number = numberOf(tag);
  // A number of one part, as in "v2", turns up in file names for other reasons.
  return {
    remote: found.repository + (number.includes('.') ? rest.replace(mentionOf(number, 'g'), '{version}') : rest),
    tag,
  };
}
