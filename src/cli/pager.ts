import { spawn } from 'node:child_process';
import type { Change } from '../state/plan-format.js';
import { printableLine } from '../support/text.js';
import { askYesNo } from './prompts.js';
import { painterFor } from './terminal.js';
import { renderPatch } from './views/patch.js';
import { renderPlan, versionsOf } from './views/plan.js';

/** `pager` is the user's own command, as git would run it. The text only ever goes to its input. */
async function page(text: string, pager: string): Promise<void> {
  const child = spawn(pager, {
    shell: true,
    stdio: ['pipe', process.stderr, process.stderr],
    env: { LESS: 'FRX', LV: '-c', ...process.env },
  });
  child.stdin.on('error', () => {}).end(text);
  const code = await new Promise((resolve) => child.on('close', resolve).on('error', () => resolve(127)));
  // Nobody may accept a diff that was never shown.
  if (code === 126 || code === 127) process.stderr.write(text);
}

export async function reviewInPager(change: Change, diff: string, pager: string): Promise<boolean> {
  const paint = painterFor(process.stderr);
  const heading = renderPlan({ format: 1, changes: [change], warnings: [] }, paint).slice(0, -1);
  await page(`${heading.join('\n')}\n${renderPatch(diff, paint)}`, pager);
  return askYesNo(printableLine(`Accept ${change.name} ${versionsOf(change)}?`));
}
