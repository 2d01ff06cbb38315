import type { ListRow } from '../../ops/inspect/list.js';
import { printableLine } from '../../support/text.js';
import type { Paint } from '../terminal.js';
import { type Cell, renderTable } from './table.js';

function notesOf({ partOf, dependency, edited, missing, groups }: ListRow): string[] {
  return [
    partOf !== null && `in ${partOf}`,
    edited && 'edited',
    missing && 'missing',
    dependency && 'dependency',
    groups.length > 0 && `[${groups.join(', ')}]`,
  ].filter((note) => typeof note === 'string');
}

export function renderList(rows: ListRow[], paint: Paint): string[] {
  if (rows.length === 0) return ['No packages.'];
  const cells = rows.map((row): Cell[] => {
    const { name, version, policy, constraint, method, latest } = row;
    const mark = (text: string | null | undefined, followed: boolean): Cell => ({
      text: text ? text + (latest?.stale ? '?' : '') : '',
      style: latest?.upgradable && followed ? 'green' : 'dim',
    });
    const rule = policy === 'pinned' || !constraint ? policy : `${policy} ${constraint}`;
    return [
      name,
      version ?? { text: 'not installed', style: 'dim' },
      rule,
      method,
      mark(latest?.stable, policy === 'stable'),
      mark(latest?.unstable?.replace(/^.*@/, ''), policy === 'unstable'),
      notesOf(row).join(' '),
    ];
  });
  return renderTable(['Package', 'Version', 'Policy', 'Method', 'Stable', 'Unstable', 'Notes'], cells, paint);
}

/** A package that has been drawn with its dependencies is not drawn with them again. */
export function renderTree(rows: ListRow[], paint: Paint): string[] {
  const byName = new Map(rows.map((row) => [row.name, row]));
  const seen = new Set<string>();
  const draw = (row: ListRow, lead: string, indent: string): string[] => {
    const children = row.requires.flatMap((name) => byName.get(name) ?? []);
    const repeated = seen.has(row.name) && children.length > 0;
    seen.add(row.name);
    const line = `${lead}${printableLine(row.name)} ${paint('dim', printableLine(row.version ?? 'not installed'))}${row.edited ? ' edited' : ''}${repeated ? ' (see above)' : ''}`;
    const last = (index: number) => index === children.length - 1;
    return [
      line,
      ...(repeated
        ? []
        : children.flatMap((child, index) =>
            draw(child, indent + (last(index) ? '└─ ' : '├─ '), indent + (last(index) ? '   ' : '│  ')),
          )),
    ];
  };
  const declared = rows.filter(({ dependency }) => !dependency).flatMap((row) => draw(row, '', ''));
  return [...declared, ...rows.flatMap((row) => (seen.has(row.name) ? [] : draw(row, '', '')))];
}
