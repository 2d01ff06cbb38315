import { present } from '../../support/invariants.js';
import table from './built-ins.json';

/**
 * The packages built into an Emacs, with their versions ("" where they have none). A version outside
 * the table gets the nearest row. scripts/emacs-built-ins.el gives the table's source, and prints a new row.
 */
export function builtInsOf(emacsVersion: string): Map<string, string> {
  const [major = 0, minor = 1] = emacsVersion.split('.').map(Number);
  const rows = Object.entries(table);
  const nearest = rows.findLast(([version]) => Number(version) <= major) ?? rows[0];
  const [, row] = present(nearest, 'a row of built-in packages');
  const builtIns = new Map(row.split(' ').map((word) => [word.replace(/=.*/, ''), word.replace(/^[^=]*=?/, '')]));
  // Emacs's own stub of compat takes its version from Emacs.
  if (major >= 30) builtIns.set('compat', `${major}.${minor}.9999`);
  return builtIns;
}
