import type { Command } from 'commander';
import { cacheDir } from '../../ops/session.js';
import { plural } from '../../support/text.js';
import { type CommonFlags, define, onRun, wholeNumber } from '../command.js';
import { printJson, printLines } from '../terminal.js';

async function prune(days: number, { json }: CommonFlags): Promise<void> {
  const result = (await import('../../ops/cache.js')).pruneCache(days);
  if (json) printJson(result);
  else printLines([`Removed ${plural(result.removed, 'entry', 'entries')}, ${(result.bytes / 1e6).toFixed(1)} MB.`]);
}

export function cacheCommand(program: Command): void {
  const parent = define(program, 'cache', 'show or empty the cache', ['cache dir', 'cache prune']);
  onRun(define(parent, 'dir', "print the cache's folder", ['cache dir']), async ({ flags }) =>
    flags.json ? printJson({ dir: cacheDir() }) : printLines([cacheDir()]),
  );
  const pruning = define(parent, 'prune', 'remove what has not been used lately', ['cache prune --days 7']).option(
    '--days <n>',
    'how long is lately',
    wholeNumber,
    30,
  );
  onRun<{ days: number }>(pruning, ({ flags }) => prune(flags.days, flags));
  onRun(define(parent, 'clean', 'remove everything', ['cache clean']), ({ flags }) => prune(0, flags));
}
