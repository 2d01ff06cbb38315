import type { OutdatedRow } from '../../ops/inspect/outdated.js';
import type { Point } from '../../sources/listing.js';
import { formatDuration } from '../../support/duration.js';
import { plural, printableLine } from '../../support/text.js';
import type { Paint } from '../terminal.js';
import { wrapped } from '../terminal.js';
import { type Cell, formatDate, renderTable } from './table.js';

function isSame(a: Point | null, b: Point | null): boolean {
  return Boolean(a && b && (a.version === b.version || (a.commit && a.commit === b.commit)));
}

export function describePoint(point: Point, current: Point, dates: boolean): string {
  const between =
    point.time !== undefined && current.time !== undefined && point.time !== current.time
      ? formatDuration(point.time - current.time)
      : '';
  return [
    point.version,
    point.ahead ? `+${point.ahead}` : '',
    point.behind ? `-${point.behind}` : '',
    dates ? formatDate(point.time) : between,
  ]
    .filter(Boolean)
    .join(' ');
}

export function renderOutdated(rows: OutdatedRow[], { dates = false }, paint: Paint): string[] {
  if (rows.length === 0) return ['No packages are installed.'];
  const cells = rows.map(({ name, current, stable, unstable, wanted, stale, error, checked, notChecked }): Cell[] => {
    const unknown: Cell | undefined = notChecked
      ? { text: 'not checked', style: 'yellow' }
      : error && checked === null
        ? { text: 'no answer', style: 'red' }
        : undefined;
    const taken =
      [stable, unstable].find((point) => point?.version === wanted?.version) ??
      [stable, unstable].find((point) => isSame(point, wanted));
    const cell = (point: Point | null): Cell => {
      if (!point) return '';
      return point === taken
        ? { text: `${describePoint(point, current, dates)} *`, style: 'green' }
        : { text: describePoint(point, current, dates), style: isSame(point, current) ? 'dim' : undefined };
    };
    return [
      { text: stale ? `${name} ?` : name, style: stale ? 'yellow' : undefined },
      describePoint(current, current, dates),
      unknown ?? cell(stable),
      cell(unstable),
    ];
  });
  const held = rows.flatMap(({ name, heldBackBy, stable, wanted, current }) => {
    const instead = wanted ? `; upgrade takes ${describePoint(wanted, current, dates)} *` : '';
    return heldBackBy ? printableLine(`${name}: ${stable?.version} is held back by "${heldBackBy}"${instead}`) : [];
  });
  const unchecked = rows.flatMap(({ name, notChecked }) =>
    notChecked ? printableLine(`${name} was not checked: ${notChecked}`) : [],
  );
  const points = rows.flatMap(({ stable, unstable }) => [stable, unstable]);
  const time = dates ? 'its date' : 'the time between the two';
  const counted = points.filter((point) => point?.ahead || point?.behind);
  const steps = [...new Set(counted.map((point) => (point?.commit ? 'commits' : 'releases')))].sort().join(' or ');
  const legend = steps ? [`After a version: +${steps} that it gains, -those that it lacks, and ${time}.`] : [];
  const count = rows.filter(({ outdated }) => outdated).length;
  const summary =
    count > 0
      ? `* what "espalier upgrade" would take: ${plural(count, 'package')}`
      : rows.some(({ error, notChecked }) => error ?? notChecked)
        ? 'No upgrade is known.'
        : 'Nothing to upgrade.';
  return [
    ...renderTable(['Package', 'Current', 'Stable', 'Unstable'], cells, paint),
    '',
    ...wrapped([...held, ...unchecked, ...legend, summary]),
    ...(rows.some(({ stale }) => stale) ? ['? stale: older than a day, or upstream did not answer'] : []),
  ];
}
