import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { changedLines } from '../../src/content/adaptation/changed-lines.ts';
import { findReindent } from '../../src/content/adaptation/indentation.ts';
import { inferRules } from '../../src/content/adaptation/infer-rules.ts';
import { withRuleChanges, withUnaffectedEdits } from '../../src/content/adaptation/merge-lines.ts';
import { Replacer } from '../../src/content/adaptation/replace-text.ts';
import { MANIFEST_RULES } from '../../src/ops/wiring.ts';
import { parseManifest } from '../../src/state/manifest/parse-manifest.ts';
import { describeRule } from '../../src/state/replace-rule.ts';

const hunk = (start, end, toStart = start, toEnd = end) => ({
  from: { start, end },
  to: { start: toStart, end: toEnd },
});

describe('a rule', () => {
  const rewrite = (rules, content, path = 'a.py') =>
    new Replacer([rules].flat()).rewrite(path, Buffer.from(content, 'latin1')).toString('latin1');
  const anchored = { regex: '^(\\s*)import (a|b)$', with: '$1from v import $2' };

  test.each([
    ['takes text literally', { text: 'a.b', with: '$1&' }, 'a.b axb', '$1& axb'],
    ['fills in groups', anchored, 'x\n  import b\nimport c\n', 'x\n  from v import b\nimport c\n'],
    ['ends a line at CRLF', anchored, 'import a\r\nimport b\n', 'from v import a\r\nfrom v import b\n'],
    ['starts a line after a byte-order mark', anchored, '\xef\xbb\xbfimport a', '\xef\xbb\xbffrom v import a'],
    ['matches either line end', { text: 'a\nb', with: 'c\nd' }, 'a\r\nb\r\n', 'c\r\nd\r\n'],
    ['keeps Latin-1 bytes', { regex: 'x(.)', with: '$1y' }, '\xe9 x\xe8 \xff', '\xe9 \xe8y \xff'],
    ['knows $$, $& and names', { regex: '(?P<n>a)b', with: `$$$&$\{n}` }, 'ab', '$aba'],
    ['takes a group that matched nothing for empty', { regex: 'a(x)?', with: '[$1]' }, 'a', '[]'],
    [
      'follows the one before',
      [
        { text: 'a', with: 'b' },
        { text: 'b', with: 'c' },
      ],
      'ab',
      'cc',
    ],
    ['keeps to "in"', { text: 'a', with: 'b', in: ['*.c'] }, 'a', 'a'],
    ['leaves binary files alone', { text: 'a', with: 'b' }, 'a\0', 'a\0'],
    ['takes linear time', { regex: '(a+)+$', with: '' }, `${'a'.repeat(5000)}!`, `${'a'.repeat(5000)}!`],
  ])('%s', (_, rules, before, after) => expect(rewrite(rules, before)).toBe(after));

  test.each([
    ['LICENSE', 'a'],
    ['deep/COPYING.txt', 'a'],
    ['LICENSES/MIT.txt', 'a'],
    ['LICENSE.zlib', 'a'],
    ['licenses/__init__.py', 'b'],
    ['src/Notice.vue', 'b'],
  ])('makes %s into %s', (path, result) => expect(rewrite({ text: 'a', with: 'b' }, 'a', path)).toBe(result));
});

test.each([
  ["replace:\n      - { regex: '(', with: x }", /:5:\d+: .*regex cannot be read/],
  ["replace:\n      - { regex: 'a(?=b)', with: x }", /look-ahead/],
  ['replace:\n      - regex: (a)\n        with: $3', /:6:\d+: .*no group 3/],
  ["replace:\n      - { text: '', with: x }", /:5:\d+: .*empty/],
  ['replace:\n      - text: a', /:5:\d+: .*"with" is missing/],
  ['replace:\n      - { text: a, regex: a, with: b }', /both "text" and "regex"/],
  ['files:\n      a.c: "*.cpp"', /:5:\d+: .*has none/],
])('%j is refused with its line', (keys, message) => {
  const manifest = Buffer.from(`packages:\n  lib:\n    remote: github:o/lib\n    ${keys}\n`);
  expect(() => parseManifest(manifest, { file: 'espalier.yaml', folder: '', rules: MANIFEST_RULES })).toThrow(message);
});

test.each(['a\\b', "it's", 'a\u00a0b', 'a\n\u200b"'])(
  'the rule for %j is shown as plain YAML that reads back',
  (text) => {
    const shown = describeRule({ text, with: '', in: ['*.c'] });
    expect([parse(shown), shown]).toEqual([{ text, with: '', in: ['*.c'] }, expect.stringMatching(/^[ -~]+$/)]);
  },
);

describe('systematic edits', () => {
  /** Each file is a list of lines. One that was edited is `[before, after]`. */
  const editsIn = (files) => {
    const changes = Object.entries(files).flatMap(([source, lines]) =>
      lines.filter(Array.isArray).flatMap(([before, after]) => changedLines(source, [before], [after], [hunk(0, 1)])),
    );
    const copy = Object.entries(files).map(([source, lines]) => ({
      source,
      kept: lines.filter((line) => !Array.isArray(line)).join('\n'),
      edited: lines.flatMap((line) => (Array.isArray(line) ? line[1] : [])).join('\n'),
    }));
    return inferRules(changes, copy);
  };
  const edited = (from, to, ...lines) => lines.map((line) => [line, line.replaceAll(from, to)]);
  const imports = edited('wire', 'app.wire', 'from wire import a', 'from wire.x import b', '  from wire import c');
  const prefix = { text: 'from wire', with: 'from app.wire' };
  const includes = (...names) => names.map((name) => [`#include "${name}"`, `#include "lib/${name}"`]);
  const noise = Array.from({ length: 40 }, (_, at) => [`old${at}x`, `new${at}y`]);

  test.each([
    ['a prefix, with a word on either side', { 'a.py': imports }, [prefix]],
    ['not two lines', { 'a.py': imports.slice(1) }, []],
    ['not with a line left', { 'a.py': imports, 'b.py': ['from wire import d'] }, []],
    ['not with a new line that lacks it', { 'a.py': [...imports, ['x = 1', 'from wire import d']] }, []],
    [
      'in code, if a document is left',
      { 'a.py': imports, 'README.md': ['from wire import a'] },
      [{ ...prefix, in: ['*.py'] }],
    ],
    [
      'at the start of a line, if a comment is left',
      { 'a.py': [...imports, '>>> from wire import a'] },
      [{ regex: '^(\\s*)from wire', with: '$1from app.wire' }],
    ],
    [
      'on whole lines, if longer ones are left',
      {
        'a.py': [...edited('import', 'from v import', 'import a', 'import a', 'import a'), 'import a.b', 'import abc'],
      },
      [{ regex: '^(\\s*)import a$', with: '$1from v import a' }],
    ],
    [
      'a new name, by itself',
      { 'a.c': edited('alloc', 'take', 'p = alloc(1);', 'q = alloc(2);', 'f(alloc(3), alloc(4));') },
      [{ text: 'alloc', with: 'take' }],
    ],
    [
      'for the one name of two that has enough lines',
      { 'a.py': [...imports, ['from os import p', 'from app.os import p']] },
      [prefix],
    ],
    [
      'for all names, if three have it',
      { 'a.c': includes('a.h', 'b.h', 'c.h') },
      [{ text: 'include "', with: 'include "lib/' }],
    ],
    [
      'not where the same text became something else',
      { 'a.c': edited('open', 'openA', 'open(1)', 'open(2)', 'open(3)'), 'b.c': [['open(4)', 'start(4)']] },
      [],
    ],
    [
      'for the whole of a name that has parts',
      {
        'A.java': edited('com.google', 'org.app', ...['A', 'B', 'C'].map((name) => `import com.google.gson.${name};`)),
      },
      [{ text: 'com.google.gson', with: 'org.app.gson' }],
    ],
    [
      'for a name wherever it stands',
      { 'a.c': edited('malloc', 'app_malloc', 'p = malloc(1);', 'q = malloc(2);', 'r = malloc(3);') },
      [{ text: 'malloc', with: 'app_malloc' }],
    ],
    [
      'for the start of names',
      { 'a.c': edited('zip_', 'my_zip_', 'int zip_a();', 'int zip_b();', 'int zip_c();') },
      [{ text: 'zip_', with: 'my_zip_' }],
    ],
    [
      'for each of two lines, where one rule for both would be doubtful',
      { 'a.py': edited('import', 'from v import', ...[...'aaabbb'].map((name) => `import ${name}`)) },
      [...'ab'].map((name) => ({ regex: `^(\\s*)import ${name}$`, with: `$1from v import ${name}` })),
    ],
    ['not a setting', { 'a.js': edited('true', 'false', 'a: true', 'b: true', 'c: true') }, []],
    ['not a year', { 'a.c': edited('(C) 2020', '(c) 2024', '(C) 2020 A', '(C) 2020 B', '(C) 2020 C') }, []],
    ['not a few lines of a file that is all new', { 'a.py': [...imports, ...noise] }, []],
  ])('%s', (_, files, rules) => expect(editsIn(files).map(({ rule }) => rule)).toEqual(rules));

  test.each([
    ['import six', edited('import', 'from v import', 'import six', 'import six', 'import six'), true],
    ['a name', imports, true],
    ['import', edited('import', 'from v import', 'import a', 'import b', 'import c'), false],
    ['int', edited('int', 'static int', 'int a()', 'int b()', 'int c()'), false],
    ['printf', edited('printf', '// printf', 'printf(a)', 'printf(b)', 'printf(c)'), false],
    ['a cast', edited('get', '(char*)get', 'a = get(1)', 'b = get(2)', 'c = get(3)'), false],
  ])('a change to %s may be sure or doubtful', (_, lines, isSure) =>
    expect(editsIn({ 'a.c': lines })).toMatchObject([{ isSure }]),
  );

  test.each([
    ['a.py', 'from wire import n\nfrom app.wire import o\nfrom wire.y import p\n', 2],
    ['a.py', 'from wireless import n\n', 0],
    ['NEWS.md', 'from wire import n\n', 0],
  ])('%s with %j has %i lines that lack the edit', (source, content, count) =>
    expect(editsIn({ 'a.py': imports })[0].countLacking(source, content)).toBe(count),
  );

  test('an edited line is found among added ones', () => {
    const changes = changedLines('a', ['from wire import a'], ['# mine', 'from app.wire import a'], [hunk(0, 1, 0, 2)]);
    expect(changes.map(({ removed, added }) => [removed, added])).toEqual([['', 'app.']]);
  });
});

describe('edits and rules, line by line', () => {
  const sides = (edited, hunks) => ({
    base: ['import a\n', 'two\n', 'three\n'],
    edited: { lines: edited.map((line) => `${line}\n`), hunks },
    ruled: { lines: ['import v.a\n', 'two\n', 'three\n'], hunks: [hunk(0, 1)] },
  });

  test.each([
    ['an edit to the next line stays', ['import a', 'mine', 'three'], [hunk(1, 2)], 'import v.a,mine,three,'],
    [
      'an edit that the rule repeats is absorbed',
      ['import v.a', 'two', 'three'],
      [hunk(0, 1)],
      'import v.a,two,three,',
    ],
    ['so is one that goes further', ['import v.a # b', 'two', 'three'], [hunk(0, 1)], 'import v.a # b,two,three,'],
    ['a deleted line stays away', ['two', 'three'], [hunk(0, 1, 0, 0)], 'two,three,'],
    ['another edit to the line is a clash', ['import b', 'two', 'three'], [hunk(0, 1)], undefined],
  ])('%s', (_, edited, hunks, result) =>
    expect(withRuleChanges(sides(edited, hunks))?.join('').replaceAll('\n', ',')).toBe(result),
  );

  test('only the edits that touch no line of a rule are free', () =>
    expect(withUnaffectedEdits(sides(['import b', 'two', 'mine'], [hunk(0, 1), hunk(2, 3)]))).toEqual({
      lines: ['import v.a\n', 'two\n', 'mine\n'],
      leftOut: [1],
    }));
});

test.each([
  ['spaces to tabs', (depth) => '\t'.repeat(depth), { from: '  ', to: '\t' }],
  ['two spaces to four', (depth) => '    '.repeat(depth), { from: '  ', to: '    ' }],
  ['a block that was wrapped', (depth) => '  '.repeat(depth + 1), undefined],
  ['half of the lines', (depth, at) => (at < 15 ? '\t' : '  ').repeat(depth), undefined],
])('a new indentation: %s', (_, indent, reindent) => {
  const file = (each) => Array.from({ length: 30 }, (_, at) => `${each(at % 3, at)}line ${at}\n`);
  expect(
    findReindent(
      file((depth) => '  '.repeat(depth)),
      file(indent),
    ),
  ).toEqual(reindent);
});
