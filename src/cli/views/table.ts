import { printableLine, redact } from '../../support/text.js';
import { columnsOf, cutTo, widthOf } from '../layout.js';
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
    const widest = widths.lastIndexOf(
      Math.max(...(widths.slice(1).some((each) => each > 12) ? widths.slice(1) : widths)),
    );
    widths[widest] = (widths[widest] ?? 0) - 1;
  }
  return cells.map((row) =>
    row
      .map(({ text, style }, index) => {
        const room = widths[index] ?? 0;
        const shown = cutTo(text, room);
        return (style ? paint(style, shown) : shown) + ' '.repeat(Math.max(0, room - columnsOf(shown)));
      })
      .join('  ')
      .trimEnd(),
  );
}

export function formatDate(seconds: number | undefined): string {
  const date = new Date((seconds ?? Number.NaN) * 1000);
  return Number.isNaN(date.getTime()) ? '' : date.toISOString().slice(0, 10);
}
