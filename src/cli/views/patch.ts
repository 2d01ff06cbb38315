import { printable } from '../../support/text.js';
import type { Paint } from '../terminal.js';

/** A patch for a person's eyes: control characters are made visible, so it no longer applies. */
export function renderPatch(patch: Buffer | string, paint: Paint): string {
  const colour = (line: string) => {
    if (/^(diff --git|index |--- |\+\+\+ )/.test(line)) return paint('bold', line);
    if (line.startsWith('@@')) return paint('cyan', line);
    if (line.startsWith('+')) return paint('green', line);
    return line.startsWith('-') ? paint('red', line) : line;
  };
  return printable(patch.toString().replaceAll('\r\n', '\n')).split('\n').map(colour).join('\n');
}
