import { expect, test } from 'vitest';
import { asMeant } from '../../src/cli/habits.js';
import { columnsOf, cutTo, hanging, padded } from '../../src/cli/layout.js';
import { parseOperand } from '../../src/ops/edit/add.js';
import { PROJECT } from '../support/world.js';

test.each([
  ['lib@release/v1.2', { name: 'lib', version: 'release/v1.2' }],
  ['o/lib@release/v1.2', { remote: 'github:o/lib', version: 'release/v1.2' }],
  ['gitlab:o/lib@release/v1.2', { remote: 'gitlab:o/lib', version: 'release/v1.2' }],
  ['git@example.org:o/lib.git@release/v1.2', { remote: 'git@example.org:o/lib.git', version: 'release/v1.2' }],
  ['https://example.org/lib@1.2/lib.js', { remote: 'https://example.org/lib@1.2/lib.js' }],
  ['https://example.org/@scope/lib', { remote: 'https://example.org/@scope/lib' }],
  ['https://me.git@example.org/lib', { remote: 'https://me.git@example.org/lib' }],
  ['o/lib', { remote: 'github:o/lib' }],
  ['o/lib@1.2', { remote: 'github:o/lib', version: '1.2' }],
  ['github.com/o/lib', { remote: 'github:o/lib' }],
  ['git+https://github.com/o/lib.git', { remote: 'github:o/lib' }],
  ['git+https://example.org/lib.git', { remote: 'https://example.org/lib.git' }],
  ['https://github.com/o/lib#readme', { remote: 'github:o/lib' }],
  ['https://www.github.com/o/lib/?tab=readme-ov-file', { remote: 'github:o/lib' }],
  ['https://github.com/o/lib/issues/12', { remote: 'github:o/lib' }],
  ['https://github.com/o/lib/tree/1.2/include/lib', { remote: 'github:o/lib', view: '1.2/include/lib' }],
  ['https://github.com/o/lib/blob/main/a%20b.h#L10', { remote: 'github:o/lib', view: 'main/a b.h' }],
  ['https://github.com/o/lib/commit/abc1234', { remote: 'github:o/lib', view: 'abc1234' }],
  ['https://github.com/o/lib/releases/tag/v1.2', { remote: 'github:o/lib', view: 'v1.2' }],
  ['https://gitlab.com/o/sub/lib/-/tree/v1/src?ref_type=tags', { remote: 'gitlab:o/sub/lib', view: 'v1/src' }],
  ['https://gitlab.example.org/o/lib/-/tags/v1', { remote: 'https://gitlab.example.org/o/lib', view: 'v1' }],
  ['https://codeberg.org/o/lib/src/branch/main/x.h', { remote: 'codeberg:o/lib', view: 'main/x.h' }],
  ['https://github.com/o/lib/raw/main/x.h', { remote: 'https://github.com/o/lib/raw/main/x.h' }],
  ['o/lib#v1.2', { remote: 'github:o/lib', view: 'v1.2' }],
  ['github:o/lib#main', { remote: 'github:o/lib', view: 'main' }],
  ['git+https://example.org/lib.git#v1.2', { remote: 'https://example.org/lib.git', view: 'v1.2' }],
  ['https://github.com/o/lib.git?ref=v1.2', { remote: 'https://github.com/o/lib.git', view: 'v1.2' }],
  ['github.com/o/lib//src?ref=v1.2', { remote: 'github:o/lib', view: 'v1.2/src' }],
  ['https://github.com/o/lib#building', { remote: 'github:o/lib' }],
  ['https://example.org/archive.tgz?ref=v1', { remote: 'https://example.org/archive.tgz?ref=v1' }],
  ['https://github.com/o/lib/pull/7/commits/abc1234', { remote: 'github:o/lib', view: 'abc1234' }],
  ['https://gitlab.com/o/lib/-/merge_requests/7', { remote: 'gitlab:o/lib', view: 'merge-requests/7/head' }],
  ['test/unit', { remote: 'test/unit' }],
  ['files/lib.tar.gz', { remote: 'files/lib.tar.gz' }],
])('add reads %s', (operand, expected) => {
  expect(parseOperand(operand, { cwd: PROJECT })).toEqual(expected);
});

test.each([
  ['install', 'install'],
  ['install --plan plan.json', 'install --plan plan.json'],
  ['-C dir install o/lib', '-C dir add o/lib'],
])('"%s" means "%s"', (typed, meant) => {
  expect(asMeant(typed.split(' ')).join(' ')).toBe(meant);
});

test('wide characters count as two columns', () => {
  expect(padded('日本', 6)).toBe('日本  ');
  expect(columnsOf(cutTo('日本語の名前', 7))).toBe(7);
});

test('a message breaks at spaces, and its command stays whole', () => {
  const line = 'hint: the folder is already there, so take it over with: espalier adopt vendor/lib github:owner/lib';
  expect(hanging(line, 40)).toEqual([
    'hint: the folder is already there, so',
    '  take it over with:',
    '  espalier adopt vendor/lib github:owner/lib',
  ]);
});
