import type { LibraryRules } from '../../ecosystems/ecosystem.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionOf } from '../../versions/parse-tag.js';

/** A release counts as its tag, or its header if that is higher. An untagged commit counts as its header, else its nearest tag. */
export function libraryVersion(
  name: string,
  entry: LockEntry,
  library: string,
  rules: LibraryRules,
): string | undefined {
  const header = entry.provides?.[library]?.version;
  const parsed = versionOf(entry.version, entry.tagPattern);
  const tag = entry.tagPattern ? parsed?.parts.join('.') : parsed && entry.version;
  // In a repository of several libraries, one may have numbers of its own.
  const ownNumbers = library !== name && entry.provides?.[name]?.version !== header && librariesOf(entry).length > 1;
  if (header !== undefined && (tag === undefined || ownNumbers || rules.meets(header, tag))) return header;
  return tag ?? entry.nearestTag;
}
