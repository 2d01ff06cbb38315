import type { PackageSpec } from '../state/manifest/manifest.js';
import { formatDuration } from '../support/duration.js';
import { EspalierError } from '../support/errors.js';
import { listSome } from '../support/text.js';
import type { SourceContext } from './source.js';

/**
 * Whether `min-release-age` holds a release back. It never holds back an exact version, which is the user's own choice,
 * or a release with no date. Times are in seconds.
 */
export function isTooYoung({ minReleaseAge, constraint }: PackageSpec, time: number | undefined, now: number): boolean {
  return minReleaseAge > 0 && constraint?.kind !== 'exact' && time !== undefined && now - time < minReleaseAge;
}

/** Warns of the releases that were skipped. With nothing else to take, it throws. */
export function reportYoung({ warn }: SourceContext, spec: PackageSpec, young: string[], hasOther: boolean): void {
  if (young.length === 0) return;
  const message = `${listSome(young)} ${young.length === 1 ? 'is' : 'are'} younger than the min-release-age of ${formatDuration(spec.minReleaseAge)}`;
  if (!hasOther)
    throw new EspalierError('release-too-young', `no release is old enough: ${message}`, [
      'Wait, lower "min-release-age", or name a version exactly.',
    ]);
  warn({ code: 'release-too-young', package: spec.name, message: `${message}, and skipped` });
}
