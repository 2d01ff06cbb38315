import { pagerOf } from '../git/host/host.js';
import { gitEnv } from '../git/plumbing/run-git.js';
import type { Change } from '../state/plan-format.js';
import { showInPager } from '../support/system/shell.js';
import { printableLine } from '../support/text.js';
import type { CommonFlags } from './command.js';
import { askYesNo } from './prompts.js';
import { painterFor, printLines } from './terminal.js';
import { renderPatch } from './views/patch.js';
import { renderChanges, versionsOf } from './views/plan.js';

const DEFAULT_ROWS = 24;

/** `pager` is the user's own command, as git would run it. The text only ever goes to its input. */
async function page(text: string, pager: string, stream: NodeJS.WriteStream): Promise<void> {
  // Nobody may accept a diff that was never shown.
  if (!(await showInPager(text, pager, { output: stream, errors: process.stderr }))) stream.write(text);
}

/** Prints through git's pager what would not fit on the screen. */
export async function printPaged(flags: CommonFlags, lines: string[]): Promise<void> {
  const { stdout } = process;
  const text = `${lines.join('\n')}\n`;
  if (!stdout.isTTY || flags.pager === false || text.split('\n').length <= (stdout.rows || DEFAULT_ROWS))
    return printLines(lines);
  await page(text, await pagerOf({ cwd: flags.C ?? '.', env: gitEnv(), debug: () => {} }), stdout);
}

export async function reviewInPager(change: Change, diff: string, pager: string): Promise<boolean> {
  const paint = painterFor(process.stderr);
  const heading = [...renderChanges([change], paint), ''];
  await page(`${heading.join('\n')}\n${renderPatch(diff, paint)}`, pager, process.stderr);
  return askYesNo(printableLine(`Accept ${change.name} ${versionsOf(change)}?`));
}
