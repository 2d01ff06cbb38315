import { EspalierError } from '../support/errors.js';
import { nearMatches } from '../support/suggest.js';
import { redact } from '../support/text.js';
import { type Constraint, satisfies } from '../versions/constraint.js';
import { type Release, versionOf } from '../versions/parse-tag.js';
import { compareVersions } from '../versions/version.js';

/** Names the releases on either side of the one that was asked for. `releases` is sorted highest first. */
export function unknownVersion(constraint: Constraint, releases: Release[], remote: string): EspalierError {
  const wanted = versionOf(/\d[\w.]*/.exec(constraint.text)?.[0].replace(/\.[x*].*|\.$/i, ''));
  const above = wanted ? releases.filter(({ version }) => compareVersions(version, wanted) > 0).length : 0;
  const neighbours = releases.slice(Math.max(0, above - 3), above + (above === 0 ? 5 : 3)).map(({ tag }) => tag);
  const tags = releases.map(({ tag }) => tag);
  const near = [...new Set([...neighbours, ...nearMatches(constraint.text, tags, 2)])];
  const problem =
    constraint.kind === 'exact'
      ? `has no version ${constraint.text}`
      : `has no release that matches ${constraint.text}`;
  const hints = [
    near.length > 0 ? 'Set "version" to one that exists.' : 'Remove "version", or pin a commit with "ref".',
  ];
  if (releases.some((release) => satisfies(release, constraint, true)))
    hints.push('A pre-release matches: set "prerelease: true" to take it.');
  const series = constraint.kind === 'exact' ? /^v?(\d+(?:\.\d+)?)$/.exec(constraint.text)?.[1] : undefined;
  if (series && releases.some(({ version }) => `${version.parts.join('.')}.`.startsWith(`${series}.`)))
    hints.push(`For the newest of that series, write ${series}.x`);
  if (/^(latest|stable|newest)$/i.test(constraint.text)) hints.push('For the newest release, leave "version" out.');
  return new EspalierError(
    'unknown-version',
    `${redact(remote)} ${problem}; ${near.length > 0 ? `the nearest are ${near.join(', ')}` : 'it has no releases'}`,
    hints,
  );
}
