import type { LibraryRules } from '../../ecosystems/ecosystem.js';
import { type Edge, edgesOf } from '../../state/lock/dependencies.js';
import { type Lock, versionLabel } from '../../state/lock/lock.js';
import { libraryVersion } from './library-version.js';

export interface Unmet extends Edge {
  found: string | undefined;
  message: string;
}

/** The requirements that a lock does not meet. It reads nothing but the lock. */
export function unmetLibraries(lock: Lock, rules: LibraryRules): Unmet[] {
  const { platform } = rules;
  return edgesOf(lock).flatMap((edge) => {
    const { dependent, library, provider, minimum } = edge;
    const entry = provider === undefined ? undefined : lock.get(provider);
    const isPlatform = library === platform.name;
    const found = isPlatform ? platform.version : entry && provider && libraryVersion(provider, entry, library, rules);
    if (rules.isIgnored(library)) return [];
    const isMet = entry || isPlatform ? rules.meets(found, minimum) : rules.isSupplied(library, minimum);
    if (isMet) return [];
    const state = isPlatform
      ? `${platform.setting} is ${found}`
      : entry
        ? `${library} is ${found ?? `${versionLabel(entry)}, which has no version`}`
        : `${library} is not installed`;
    const who = lock.get(dependent);
    return {
      ...edge,
      found,
      message: `${dependent}${who ? ` ${versionLabel(who)}` : ''} needs ${library}${minimum === '*' ? '' : ` >= ${minimum}`}, but ${state}`,
    };
  });
}
