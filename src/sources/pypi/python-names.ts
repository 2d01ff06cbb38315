import { explain } from '@renovatebot/pep440';
import type { Version } from '../../versions/version.js';

/* Names, versions and file names, by the specifications at packaging.python.org. */

export function normalName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, '-');
}

/** For ranges, which know no epoch. The order of releases is PEP 440's own. */
export function readPep440(text: string): Version | undefined {
  const parsed = explain(text);
  if (!parsed) return undefined;
  const { release, pre, post, dev } = parsed;
  const development = dev === null ? [] : ['dev', Number(dev)];
  const revision = post === null ? [] : ['post', Number(post)];
  return pre
    ? { parts: release, post: [], pre: [...pre, ...revision, ...development] }
    : { parts: release, post: revision, pre: development };
}

/** `wheel` runs on any Python 3, `other-wheel` is pure but for some Pythons only, and `platform` holds compiled code. */
export const FILE_KINDS = ['wheel', 'other-wheel', 'sdist', 'platform'] as const;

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
  const pure = python.split('.').includes('py3') ? 'wheel' : 'other-wheel';
  const kind = rest === 'none-any' ? pure : 'platform';
  return { version: version.replaceAll('_', '-'), kind, build: Number.parseInt(build, 10) };
}

/** An older sdist has dashes in its name and perhaps in its version, so only the project's name tells where they part. */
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
