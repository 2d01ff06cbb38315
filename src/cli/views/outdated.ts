import type { OutdatedRow } from '../../ops/inspect/outdated.js';
import type { Point } from '../../sources/listing.js';
import { plural, printableLine } from '../../support/text.js';
import type { Paint } from '../terminal.js';
import { wrapped } from '../terminal.js';
import { type Cell, durationInWords, formatDate, renderTableWithRemarks } from './table.js';

interface OutdatedView {
  dates?: boolean;
  withSummary: boolean;
}

function isSameVersion(a: Point, b: Point | null): boolean {
  return a.version === b?.version || (a.commit !== undefined && a.commit === b?.commit);
}

function describeTime({ time }: Point, current: Point, { dates }: OutdatedView): string {
  if (time === undefined) return '';
  if (dates) return `from ${formatDate(time)}`;
  if (current.time === undefined || time === current.time) return '';
  return `${durationInWords(time - current.time)} ${time > current.time ? 'newer' : 'older'}`;
}

/** How a version differs from the current one: "2 commits ahead, 1 behind, 5 days newer". */
function describeDistance(point: Point, current: Point, view: OutdatedView): string {
  const { ahead, behind } = point;
  const unit = point.commit ? 'commit' : 'release';
  const parts = [
    ahead && `${plural(ahead, unit)} ahead`,
    behind && `${ahead ? behind : plural(behind, unit)} behind`,
    describeTime(point, current, view),
  ];
  return parts.filter(Boolean).join(', ');
}

function upgradeCell({ wanted, notChecked, error, checked, heldBackBy }: OutdatedRow): Cell {
  if (notChecked) return { text: 'not checked', style: 'yellow' };
  if (error && checked === null) return { text: 'no answer', style: 'red' };
  if (wanted) return { text: wanted.version, style: 'green' };
  return heldBackBy ? { text: 'held back', style: 'yellow' } : { text: 'up to date', style: 'dim' };
}

/** One row for each package, with what an upgrade would take. */
function renderUpgrades(rows: OutdatedRow[], view: OutdatedView, paint: Paint): string[] {
  const table = rows.map((row) => {
    const { name, current, wanted } = row;
    const date = view.dates ? formatDate(current.time) : '';
    return {
      cells: [name, current.version, date, upgradeCell(row)],
      remark: wanted ? describeDistance(wanted, current, view) : '',
    };
  });
  return renderTableWithRemarks(['Package', 'Current', 'Date', 'Upgrade'], table, paint);
}

/** The latest releases and the tips of branches that are neither installed nor what an upgrade would take. */
function renderOtherVersions(rows: OutdatedRow[], view: OutdatedView, paint: Paint): string[] {
  const table = rows.flatMap(({ name, current, stable, unstable, wanted }) => {
    const rowFor = (kind: string, point: Point | null) => {
      if (!point || isSameVersion(point, current) || isSameVersion(point, wanted)) return [];
      return { cells: [name, `${kind} ${point.version}`], remark: describeDistance(point, current, view) };
    };
    return [rowFor('release', stable), rowFor(unstable?.commit ? 'branch' : 'unstable', unstable)].flat();
  });
  if (table.length === 0) return [];
  const heading = paint('bold', 'Also upstream, but an upgrade would not take it:');
  return ['', heading, ...renderTableWithRemarks(undefined, table, paint)];
}

function notesOn({ name, heldBackBy, stable, notChecked, stale, checked, error }: OutdatedRow): string[] {
  const age = checked === null ? 'of unknown age' : `${durationInWords((Date.now() - checked) / 1000)} old`;
  const hasAnswer = checked !== null || !error;
  return [
    heldBackBy && `${name}: ${stable?.version} is held back by "${heldBackBy}"`,
    notChecked && `${name} was not checked: ${notChecked}`,
    stale && hasAnswer && `${name}: the answer comes from the cache, and is ${age}`,
  ].flatMap((note) => (note ? printableLine(note) : []));
}

/** For packages of which none has an upgrade. */
export function describeNoUpgrade(rows: OutdatedRow[]): string {
  return rows.some(({ error, notChecked }) => error ?? notChecked) ? 'No upgrade is known.' : 'Nothing to upgrade.';
}

export function renderOutdated(rows: OutdatedRow[], view: OutdatedView, paint: Paint): string[] {
  if (rows.length === 0) return ['No packages are installed.'];
  const count = rows.filter(({ outdated }) => outdated).length;
  const summary = count > 0 ? `"espalier upgrade" would change ${plural(count, 'package')}.` : describeNoUpgrade(rows);
  const sentences = [...rows.flatMap(notesOn), ...(view.withSummary ? [summary] : [])];
  return [
    ...renderUpgrades(rows, view, paint),
    ...renderOtherVersions(rows, view, paint),
    ...(sentences.length > 0 ? ['', ...wrapped(sentences)] : []),
  ];
}
