import { mentionOf, numberOf, parseTag } from '../../versions/parse-tag.js';

/** The addresses under which forges serve a release's files. Each gives the repository, and the part that is the tag. */
const RELEASE_ADDRESSES = [
  /^(?<repository>https:\/\/(?:github\.com|codeberg\.org)\/[^/]+\/[^/]+)\/releases\/download\/(?<tag>.+)\/[^/]+$/,
  /^(?<repository>https:\/\/(?:github\.com|codeberg\.org)\/[^/]+\/[^/]+)\/archive\/(?!refs\/heads\/)(?:refs\/tags\/)?(?<tag>.+?)\.(?:tar\.gz|zip)$/,
  /^(?<repository>https:\/\/[^/]+\/.+?)\/-\/releases\/(?<tag>[^/]+)\/downloads\/.+$/,
  /^(?<repository>https:\/\/[^/]+\/.+?)\/-\/archive\/(?<tag>[^/]+)\/[^/]+$/,
];

function parseAddress(remote: string): { repository: string; tag: string } | undefined {
  const { repository, tag } = RELEASE_ADDRESSES.map((form) => form.exec(remote)?.groups).find(Boolean) ?? {};
  return repository && tag ? { repository, tag } : undefined;
}

export function isTemplate(remote: string): boolean {
  return /\{(tag|version)\}/.test(remote);
}

/** The repository whose tags fill in a forge's address. */
export function releasesOfAddress(remote: string): string | undefined {
  const found = parseAddress(remote);
  return found && isTemplate(found.tag) ? found.repository : undefined;
}

/** A forge's address of one release, as the template for all of them. */
export function toTemplate(remote: string): { remote: string; tag: string } | undefined {
  const found = isTemplate(remote) ? undefined : parseAddress(remote);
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
