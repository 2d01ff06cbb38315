import { explain } from '@renovatebot/pep440';
import { present } from '../../support/invariants.js';
import type { Version } from '../../versions/version.js';

/* Names, versions and file names, by the specifications at packaging.python.org. */

export function normalName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, '-');
}

/** The normal spelling of a valid version. The library's own `clean` puts commas into a local part. */
export function normalVersion(text: string): string {
  const { public: released, local } = present(explain(text) ?? undefined, 'a valid version');
  return local ? `${released}+${local}` : released;
}

/**
 * A version in the form that ranges are matched against. A range cannot name an epoch, so a version with one is above
 * every range's bounds.
 */
export function readPep440(text: string): Version | undefined {
  const parsed = explain(text);
  if (!parsed) return undefined;
  const { epoch, pre, post, dev } = parsed;
  const release = epoch > 0 ? [Number.MAX_SAFE_INTEGER] : parsed.release;
  const development = dev === null ? [] : ['dev', Number(dev)];
  const revision = post === null ? [] : ['post', Number(post)];
  return pre
    ? { parts: release, post: [], pre: [...pre, ...revision, ...development] }
    : { parts: release, post: revision, pre: development };
}

/** Best first. `wheel` is pure and for Python 3, and `platform` holds compiled code. */
export const FILE_KINDS = ['wheel', 'sdist', 'python-2-wheel', 'platform'] as const;

export interface Distribution {
  version: string;
  kind: (typeof FILE_KINDS)[number];
  /** Tells apart wheels that are alike in all else. The highest is the one to take. */
  build: number;
}

const WHEEL = /^(?<name>[^-]+)-(?<version>[^-]+)(-(?<build>\d[^-]*))?-(?<python>[^-]+)-(?<rest>[^-]+-[^-]+)\.whl$/;
const SDIST_ENDING = /\.(tar(\.(gz|bz2|xz))?|tgz|tbz|zip)$/i;

function readWheelName(fileName: string, project: string): Distribution | undefined {
  const { name = '', version = '', build = '0', python = '', rest } = WHEEL.exec(fileName)?.groups ?? {};
  if (normalName(name) !== project) return undefined;
  const pure = /[a-z]3/.test(python) ? 'wheel' : 'python-2-wheel';
  const kind = rest === 'none-any' ? pure : 'platform';
  return { version: version.replaceAll('_', '-'), kind, build: Number.parseInt(build, 10) };
}

/**
 * An older sdist has dashes in its name and perhaps in its version, so only the project's name tells where the version
 * starts.
 */
function readSdistName(fileName: string, project: string): Distribution | undefined {
  const stem = fileName.replace(SDIST_ENDING, '');
  const dash = [...stem.matchAll(/-/g)].find(({ index }) => normalName(stem.slice(0, index)) === project);
  return dash && stem !== fileName ? { version: stem.slice(dash.index + 1), kind: 'sdist', build: 0 } : undefined;
}

export function isWheel(fileName: string | undefined): boolean {
  return fileName?.endsWith('.whl') ?? false;
}

/** `undefined` for a file that is no wheel or sdist of the project, or whose version cannot be read. */
export function readFileName(fileName: string, project: string): Distribution | undefined {
  if (/[/\\]/.test(fileName)) return undefined;
  const found = (isWheel(fileName) ? readWheelName : readSdistName)(fileName, normalName(project));
  return found && explain(found.version) ? found : undefined;
}
