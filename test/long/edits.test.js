import fs from 'node:fs';
import { describe, test } from 'vitest';
import { expectMoveKeepsEdits, expectThreeWayMerge } from '../support/kept-edits.js';

describe('a move keeps edits, and can upgrade as well', () => {
  test.each([
    ['in the manifest alone', () => {}],
    ['with mv', (host) => fs.renameSync(host.path('vendor'), host.path('deps'))],
    ['with git mv, committed', (host) => [host.git('mv', 'vendor', 'deps'), host.git('commit', '-qm', 'Move')]],
  ])('%s', (_, move) => expectMoveKeepsEdits(move));
});

describe('with an empty cache, the merge is three-way after', () => {
  test.each([
    ['a rebase', (host) => [host.git('rebase', '-q', 'main', 'feature'), host][1]],
    [
      'a squash-merge and a fresh clone',
      (host) =>
        [
          host.git('merge', '--squash', 'feature'),
          host.git('commit', '-qm', 'Squashed'),
          host.clone('--single-branch'),
        ][2],
    ],
  ])('%s', (_, rewrite) => expectThreeWayMerge(rewrite));
});
