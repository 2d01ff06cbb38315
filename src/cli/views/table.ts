import { formatDuration } from '../../support/duration.js';
import { present } from '../../support/invariants.js';
import { plural, printableLine, redact } from '../../support/text.js';
import { columnsOf, cutTo, padded, widthOf, wrap } from '../layout.js';
import type { Paint, Style } from '../terminal.js';

export type Cell = string | { text: string; style?: Style };

/** Aligned columns. Those that are empty throughout are left out, and the widest are cut to fit. */
export function renderTable(
  header: string[] | undefined,
  rows: Cell[][],
  paint: Paint,
  width = widthOf(process.stdout),
): string[] {
  const toCell = (cell: Cell | undefined) =>
    typeof cell === 'object'
      ? { ...cell, text: printableLine(redact(cell.text)) }
      : { text: printableLine(redact(cell ?? '')), style: undefined };
  const columns = [...(header ?? rows[0] ?? []).keys()].filter((index) =>
    rows.some((row) => toCell(row[index]).text !== ''),
  );
  const heading = header?.map((text): Cell => ({ text, style: 'bold' }));
  const cells = [...(heading ? [heading] : []), ...rows].map((row) => columns.map((index) => toCell(row[index])));
  const widths = columns.map((_, index) => Math.max(...cells.map((row) => columnsOf(row[index]?.text ?? ''))));
  while (widths.reduce((total, each) => total + each + 2, -2) > width && Math.max(...widths) > 8) {
    // The first column names the row, and is cut last.
    const others = widths.slice(1);
    const widest = Math.max(...(others.some((each) => each > 12) ? others : widths));
    widths[widths.lastIndexOf(widest)] = widest - 1;
  }
  return cells.map((row) =>
    row
      .map(({ text, style }, index) => {
        const room = present(widths[index], "a column's width");
        const shown = cutTo(text, room);
        return (style ? paint(style, shown) : shown) + ' '.repeat(Math.max(0, room - columnsOf(shown)));
      })
      .join('  ')
      .trimEnd(),
  );
}

/**
 * A table whose rows each end in a remark, which is never cut. If one remark does not fit beside its row, they all go
 * on lines of their own.
 */
export function renderTableWithRemarks(
  header: string[] | undefined,
  rows: { cells: Cell[]; remark: string }[],
  paint: Paint,
  width = widthOf(process.stdout),
): string[] {
  const lines = renderTable(
    header,
    rows.map(({ cells }) => cells),
    paint,
    width,
  );
  const remarks = [...(header ? [''] : []), ...rows.map(({ remark }) => printableLine(redact(remark)))];
  const tableWidth = Math.max(...lines.map(columnsOf));
  const fitBeside = remarks.every((remark) => tableWidth + 2 + columnsOf(remark) <= width);
  return lines.flatMap((line, index) => {
    const remark = remarks[index];
    if (!remark) return line;
    if (fitBeside) return `${padded(line, tableWidth)}  ${remark}`;
    return [line, ...wrap(remark, width - 4).map((part) => `    ${paint('dim', part)}`)];
  });
}

const UNIT_WORDS: Record<string, string> = { y: 'year', mo: 'month', d: 'day', h: 'hour', min: 'minute', s: 'second' };

/** In its largest whole unit, and without a sign: "3 days". */
export function durationInWords(seconds: number): string {
  const short = formatDuration(Math.abs(seconds));
  return plural(Number.parseInt(short, 10), present(UNIT_WORDS[short.replace(/^\d+/, '')], 'the word for a unit'));
}

export function formatDate(seconds: number | undefined): string {
  const date = new Date((seconds ?? Number.NaN) * 1000);
  return Number.isNaN(date.getTime()) ? '' : date.toISOString().slice(0, 10);
}
