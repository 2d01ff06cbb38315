import Range from 'semver/classes/range.js';
import { versionOf } from './parse-tag.js';
import { compareParts, compareVersions, isPrerelease, type Version, variantOf } from './version.js';

interface Bound {
  operator: string;
  version: Version;
  /** Semver's `<2.0.0-0`: below every version with these numbers, pre-releases too. */
  numbersOnly?: boolean;
}

/** What a manifest's `version` allows. A range is a list of alternatives, each a list of bounds. */
export type Constraint = { kind: 'exact'; text: string } | { kind: 'range'; text: string; sets: Bound[][] };

function semverBounds(text: string): Bound[] {
  return (new Range(text, { loose: true }).set[0] ?? []).flatMap(({ operator, value, semver }) => {
    if (value === '') return [];
    const version = versionOf(semver.version);
    if (!version) throw new TypeError(`not a version: ${value}`);
    return { operator, version, numbersOnly: operator === '<' && value.endsWith('-0') };
  });
}

/** Semver knows neither four parts nor letters, so those operands get their lower bound here. */
function bounds(token: string): Bound[] {
  const [, operator = '', operand = ''] = /^(~>|[<>]=?|[=^~])?(.*)$/s.exec(token) ?? [];
  if (/^v?(\d+|[x*])(\.(\d+|[x*])){0,2}$/i.test(operand)) return semverBounds(token);
  const wild = /^v?(\d+(?:\.\d+)*)\.[x*]$/i.exec(operand)?.[1];
  const version = versionOf(wild ?? operand);
  if (!version || !/^v?\d/i.test(operand)) throw new TypeError(`not a version: ${operand}`);
  if (wild && operator === '') {
    const next = version.parts.map((part, index) => (index === version.parts.length - 1 ? part + 1 : part));
    return [
      { operator: '>=', version },
      { operator: '<', version: { ...version, parts: next }, numbersOnly: true },
    ];
  }
  if (!/[~^]/.test(operator)) return [{ operator, version }];
  const ceiling = semverBounds(operator + version.parts.slice(0, 3).join('.')).filter(
    (bound) => bound.operator === '<',
  );
  return [{ operator: '>=', version }, ...ceiling];
}

/** `undefined` for a range that cannot be read. */
export function parseConstraint(text: string): Constraint | undefined {
  if (!/[<>=^~|*\s]|(^|\.)[xX](\.|$)/.test(text)) return { kind: 'exact', text };
  if (text.length > 500) return undefined;
  try {
    const sets = text.split('||').map((set) => {
      const spelt = set
        .trim()
        .replace(/^(\S+) +- +(\S+)$/, '>=$1 <=$2')
        .replace(/([<>=^~])\s+/g, '$1');
      return spelt.split(/[\s,]+/).flatMap(bounds);
    });
    return { kind: 'range', text, sets };
  } catch {
    return undefined;
  }
}

function within(version: Version, { operator, version: limit, numbersOnly }: Bound): boolean {
  const order = numbersOnly ? compareParts(version.parts, limit.parts) : compareVersions(version, limit);
  if (order === 0) return operator !== '<' && operator !== '>';
  return operator.startsWith(order < 0 ? '<' : '>');
}

/**
 * Whether a release fits. A pre-release needs `prerelease`, unless the constraint itself names a
 * pre-release of the same version. A range that names a variant stays on it. With no constraint, every release fits.
 */
export function satisfies(
  release: { tag: string; version: Version | undefined },
  constraint: Constraint | undefined,
  prerelease: boolean,
): boolean {
  const { tag, version } = release;
  if (constraint?.kind === 'exact') {
    if (tag === constraint.text) return true;
    const wanted = /^v?\d/i.test(constraint.text) ? versionOf(constraint.text) : undefined;
    return version !== undefined && wanted !== undefined && compareVersions(version, wanted) === 0;
  }
  if (!version) return false;
  const stable = prerelease || !isPrerelease(version);
  const invites = (bound: Bound) =>
    !bound.numbersOnly && isPrerelease(bound.version) && compareParts(bound.version.parts, version.parts) === 0;
  const isOnLine = (set: Bound[]) => {
    const variant = set.map((bound) => variantOf(bound.version)).find(Boolean);
    return variant ? variantOf(version) === variant : stable || set.some(invites);
  };
  return (constraint?.sets ?? [[]]).some((set) => set.every((bound) => within(version, bound)) && isOnLine(set));
}
