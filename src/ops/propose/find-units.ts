import type { ManifestGoal } from '../../plan/goal.js';
import { observe } from '../../plan/observe/observe.js';
import { changesForManifest } from '../../plan/resolve-changes.js';
import { expandTargets } from '../../resolve/expand-targets.js';
import { providersIn } from '../../state/lock/dependencies.js';
import { sameEntry } from '../../state/lock/lock.js';
import type { KnownWarning } from '../../state/plan-format.js';
import type { WarningCode } from '../../support/codes.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { forEachPackage } from '../../support/runtime.js';
import { compareText } from '../../support/text.js';
import type { Session } from '../session.js';

/** Packages that go on one branch. */
export interface Unit {
  name: string;
  targets: string[];
  /** The packages whose lock entries would change. */
  changing: string[];
  failure?: EspalierError;
}

/** Units that change the same package must move together. They take the name of the one that needs the others. */
function joinOverlapping(units: Unit[], groups: Set<string>): Unit[] {
  const rank = (a: Unit, b: Unit) =>
    Number(groups.has(b.name)) - Number(groups.has(a.name)) ||
    b.changing.length - a.changing.length ||
    compareText(a.name, b.name);
  let result: Unit[] = [];
  for (const unit of units.toSorted(rank)) {
    const touching = [...result.filter(({ changing }) => changing.some((name) => unit.changing.includes(name))), unit];
    const merged = {
      ...present(touching[0], 'a unit'),
      targets: touching.flatMap(({ targets }) => targets),
      changing: touching.flatMap(({ changing }) => changing),
    };
    result = [...result.filter((other) => !touching.includes(other)), merged];
  }
  return result;
}

/** After one of these warnings, upstream's answer may lack the newest release. */
const INCOMPLETE: WarningCode[] = ['remote-fallback', 'remote-unchecked', 'archive-unreachable'];

export interface Units {
  units: Unit[];
  /** The packages and groups that are known to need no upgrade. */
  upToDate: string[];
  /** Where no target was named: all packages and groups. */
  declared?: string[];
}

/** What an upgrade would change, asked for each target apart, so that a dead remote holds back only its own package. */
export async function findUnits(session: Session, typed: string[], choice: Partial<ManifestGoal>): Promise<Units> {
  const { project, runtime } = session;
  const { manifest, lock } = project;
  expandTargets(typed, project);
  const providers = providersIn(lock);
  const declared = [...manifest.packages.values()].filter(({ enabled }) => enabled).map(({ name }) => name);
  const names = new Set(
    (typed.length > 0 ? typed : [...lock.keys(), ...declared]).map((name) => providers.get(name) ?? name),
  );
  const observed = await observe(session);
  const unsure = new Set<string>();
  const units = await forEachPackage(
    runtime,
    'Asking upstreams',
    [...names].map((name) => ({ name })),
    async ({ name }): Promise<Unit> => {
      const goal = { ...choice, kind: 'manifest' as const, targets: [name], upgrade: true };
      const warn = ({ code }: KnownWarning) => {
        if (INCOMPLETE.includes(code)) unsure.add(name);
      };
      const decision = await orFailure(changesForManifest({ ...session, warn }, observed, goal));
      if (decision instanceof EspalierError) return { name, targets: [name], changing: [], failure: decision };
      return {
        name,
        targets: [name],
        changing: decision.changes.filter(({ from, to }) => !sameEntry(from, to)).map((change) => change.name),
      };
    },
  );
  const wanted = units.filter(({ changing, failure }) => failure ?? changing.length > 0);
  const settled = new Set(units.flatMap((unit) => (wanted.includes(unit) || unsure.has(unit.name) ? [] : unit.name)));
  const isSettled = (member: string) => settled.has(providers.get(member) ?? member);
  const groups = [...manifest.groups].flatMap(([name, { packages }]) => (packages.every(isSettled) ? name : []));
  const enabledGroups = [...manifest.groups].flatMap(([name, { enabled }]) => (enabled ? name : []));
  return {
    units: joinOverlapping(wanted, new Set(manifest.groups.keys())).sort((a, b) => compareText(a.name, b.name)),
    upToDate: [...settled, ...groups],
    declared: typed.length > 0 ? undefined : [...names, ...enabledGroups],
  };
}
