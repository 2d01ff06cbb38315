import type { Problems } from '../state/manifest/problems.js';
import { type RawList, toList } from '../state/manifest/raw-manifest.js';

export const DEFAULT_ARCHIVES = new Map([
  ['gnu', 'https://elpa.gnu.org/packages/'],
  ['nongnu', 'https://elpa.nongnu.org/nongnu/'],
  ['melpa-stable', 'https://stable.melpa.org/packages/'],
  ['melpa', 'https://melpa.org/packages/'],
]);
export const DEFAULT_VERSION = '29.1';
const DEFAULT_MIRRORS = ['emacsmirror', 'emacsorphanage', 'emacsattic'];

/** The manifest's `emacs` section after the schema has checked it. An invalid value is null. */
interface RawSettings {
  archives?: Record<string, string | null> | null;
  version?: string | null;
  files?: EmacsSettings['files'] | null;
  mirrors?: RawList;
  ignore?: RawList;
}

export interface EmacsSettings {
  version: string;
  files: 'all' | 'recipe';
  mirrors: string[];
  ignore: string[];
}

function sectionOf(sections: Record<string, unknown>): RawSettings {
  return sections.emacs ?? {};
}

export function emacsSettings(sections: Record<string, unknown>): EmacsSettings {
  const raw = sectionOf(sections);
  const version = raw.version ?? DEFAULT_VERSION;
  return {
    // "29" means the first release of Emacs 29, which is 29.1.
    version: version.includes('.') ? version : `${version}.1`,
    files: raw.files ?? 'all',
    mirrors: raw.mirrors == null ? DEFAULT_MIRRORS : toList(raw.mirrors),
    ignore: toList(raw.ignore),
  };
}

/** Checks the `emacs` section, and gives its archives. They are remotes under any ecosystem. */
export function readEmacsSection(sections: Record<string, unknown>, problems: Problems): Map<string, string> {
  const { version, archives } = sectionOf(sections);
  if (typeof version === 'string' && !/^\d+(\.\d+)*$/.test(version))
    problems.add(['emacs', 'version'], `"${version}" is not a version of Emacs; write one such as "29.1"`);
  return archives ? new Map(Object.entries(archives).map(([name, url]) => [name, url ?? ''])) : DEFAULT_ARCHIVES;
}
