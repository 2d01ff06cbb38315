import type { ListRow } from '../../ops/inspect/list.js';
import { listSome, printableLine } from '../../support/text.js';
import { type Paint, wrapped } from '../terminal.js';
import { type Cell, renderTableWithRemarks } from './table.js';

function notesOf({ partOf, dependency, edited, missing, groups }: ListRow): string[] {
  return [
    partOf !== null && `in ${partOf}`,
    edited && 'edited',
    missing && 'missing',
    dependency && 'dependency',
    groups.length > 0 && `${groups.length > 1 ? 'groups' : 'group'} ${groups.join(', ')}`,
  ].filter((note) => typeof note === 'string');
}

/** What `outdated` last saw of the releases, or of the branch, whichever the package follows. */
function latestCell({ policy, latest }: ListRow): Cell {
  const version = policy === 'unstable' ? latest?.unstable : (latest?.stable ?? latest?.unstable);
  return { text: version ?? '', style: latest?.upgradable ? 'green' : 'dim' };
}

export function renderList(rows: ListRow[], paint: Paint): string[] {
  if (rows.length === 0) return ['No packages.'];
  const table = rows.map((row) => {
    const { name, version, policy, constraint, method } = row;
    const rule = policy === 'pinned' || !constraint ? policy : `${policy} ${constraint}`;
    const cells: Cell[] = [name, version ?? { text: 'not installed', style: 'dim' }, rule, method, latestCell(row)];
    return { cells, remark: notesOf(row).join('; ') };
  });
  const stale = rows.filter(({ latest }) => latest?.stale).map(({ name }) => name);
  const warning = `"Latest" may be out of date for ${listSome(stale)}. To ask again: espalier outdated`;
  return [
    ...renderTableWithRemarks(['Package', 'Version', 'Policy', 'Method', 'Latest'], table, paint),
    ...(stale.length > 0 ? ['', ...wrapped([printableLine(warning)])] : []),
  ];
}

/** A package that has been drawn with its dependencies is not drawn with them again. */
export function renderTree(rows: ListRow[], paint: Paint): string[] {
  const byName = new Map(rows.map((row) => [row.name, row]));
  const seen = new Set<string>();
  const draw = (row: ListRow, lead: string, indent: string): string[] => {
    const children = row.requires.flatMap((name) => byName.get(name) ?? []);
    const repeated = seen.has(row.name) && children.length > 0;
    seen.add(row.name);
    const version = paint('dim', printableLine(row.version ?? 'not installed'));
    const line = `${lead}${printableLine(row.name)} ${version}${row.edited ? ' edited' : ''}`;
    if (repeated) return [`${line} (see above)`];
    const below = children.flatMap((child, index) => {
      const isLast = index === children.length - 1;
      return draw(child, indent + (isLast ? '└─ ' : '├─ '), indent + (isLast ? '   ' : '│  '));
    });
    return [line, ...below];
  };
  const declared = rows.filter(({ dependency }) => !dependency).flatMap((row) => draw(row, '', ''));
  return [...declared, ...rows.flatMap((row) => (seen.has(row.name) ? [] : draw(row, '', '')))];
}
