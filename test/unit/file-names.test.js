import { expect, test } from 'vitest';
import { findTwins, whyNotPortable } from '../../src/support/file-names.js';
import { toRaw } from '../../src/support/paths.js';

test.each([
  'aux.c',
  'a/CON',
  'nul.tar.gz',
  'com1 .h',
  'LPT0',
  'conin$',
  'a:b',
  'a\\b',
  'why?',
  'a\tb',
  'dot.',
  'space ',
])('Windows cannot check out %j', (path) => expect(whyNotPortable(toRaw(path))).toContain('Windows'));

test('nor a very long path, and macOS no name that is not UTF-8', () => {
  expect(whyNotPortable(`${'folder/'.repeat(40)}a`)).toContain('core.longpaths');
  expect(whyNotPortable('caf\xe9')).toContain('UTF-8');
});

test.each(['auxiliary.c', 'a.aux', 'com0', 'com10', 'console.js', '.gitignore', 'café 𝄞.txt', ' a'])(
  'every system can check out %j',
  (path) => expect(whyNotPortable(toRaw(path))).toBeUndefined(),
);

test.each([
  ['Notes', 'NOTES'],
  ['Étude', 'étude'],
  ['caf\u00e9', 'cafe\u0301'],
  ['ΟΔΟΣ', 'οδοσ'],
  ['ab', 'a\u200cb'],
])('%s and %s are one name on some disk', (...names) => {
  expect(findTwins(['other', ...names.map(toRaw)])).toEqual([names.map(toRaw)]);
});
