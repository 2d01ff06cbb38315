import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compareEmacsVersions, joinVersionList, toVersionList } from '../../src/emacs/emacs-version.ts';
import { readLisp } from '../../src/emacs/lisp/reader.ts';
import { Dotted, LispSymbol, lispString, lispSymbol, Vector } from '../../src/emacs/lisp/values.ts';
import { parseArchiveContents } from '../../src/emacs/sources/archive-contents.ts';
import { emacs, hasEmacs } from '../support/emacs.js';
import { World } from '../support/world.js';

const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'grapheme', maxLength: 4 }),
  fc.constantFrom('1', '-1.5', '.', '?a', 'a b', '1e3', '\n', '1+'),
);
const { value } = fc.letrec((tie) => {
  const items = (minLength) => fc.array(tie('value'), { minLength, maxLength: 4 });
  const atom = fc.oneof(
    fc.integer(),
    text,
    text.filter((name) => name !== 'nil').map((name) => new LispSymbol(name)),
  );
  const dotted = fc.tuple(items(1), atom).map(([head, tail]) => new Dotted(head, tail));
  return {
    value: fc.oneof(
      { maxDepth: 3 },
      atom,
      items(0),
      items(0).map((list) => new Vector(list)),
      dotted,
    ),
  };
});

function print(form) {
  if (form instanceof LispSymbol) return lispSymbol(form.name);
  if (form instanceof Vector) return `[${form.items.map(print).join(' ')}]`;
  if (form instanceof Dotted) return `(${form.items.map(print).join(' ')}\n. ${print(form.tail)})`;
  if (Array.isArray(form)) return `(${form.map(print).join(' ; comment\n')})`;
  return typeof form === 'string' ? lispString(form) : String(form);
}

test('what is printed reads back the same', () => {
  fc.assert(
    fc.property(value, (form) => void expect(readLisp(print(form))).toStrictEqual(form)),
    { seed: 4, numRuns: 1000 },
  );
});

test.each([
  ['('.repeat(1000), 'nested more than 200 deep'],
  ["'".repeat(1000), 'nested more than 200 deep'],
  ['#.(delete-file "x")', 'is not data'],
  ['(a\n"b', 'line 2: a string is never closed'],
  ['(a . b c)', 'a dot is out of place'],
  [' '.repeat(65 * 2 ** 20), 'larger than the limit'],
])('refusal %#', (source, cause) => expect(() => readLisp(source)).toThrow(cause));

test('an index gives names, versions, requirements and addresses', () => {
  const index =
    parseArchiveContents(`(1 (a . [(1 0 -1 2) ((emacs (24 1)) (b nil)) "A" tar ((:authors ("X" . "x")) (:url . "https://a"))])
    (old . [(1) nil "No extras" single]) (a . [(0 9) nil "Older" tar nil]) junk)`);
  expect([...index.values()]).toEqual([
    {
      name: 'a',
      version: '1.0pre2',
      requires: [
        ['emacs', '24.1'],
        ['b', '0'],
      ],
      summary: 'A',
      kind: 'tar',
      url: 'https://a',
    },
    { name: 'old', version: '1', requires: [], summary: 'No extras', kind: 'single', url: undefined },
  ]);
  expect(() => parseArchiveContents('(2)')).toThrow('its format is 2');
});

describe.skipIf(!hasEmacs)('against real Emacs', () => {
  const readIn = (source, body) => {
    const { home } = new World();
    home.write({ input: source });
    return emacs(
      `(let ((input (with-temp-buffer (insert-file-contents "input") (read (current-buffer)))) (print-escape-newlines t) (print-escape-control-characters t)) ${body})`,
      { cwd: home.dir },
    );
  };

  test('both read the same data', () => {
    const odd = String.raw`?a ?\n ?\C-a ?\M-\C-x ?\^? ?\( ?\x41 ?\101 ?\s ?\s-a ?\C-1 #x1F #b101 #24r1k 1. +1 .5 1.5e3 -0.25 1+ a.b \1 a\ b ## 'a #'b (a . (b . (c))) (a . nil) "a\
b\ c\x41\ 1\u00e9\t\e\101\N{U+1F600}\s-" #("text" 0 1 (face bold))`;
    const source = `(${fc.sample(value, { seed: 5, numRuns: 300 }).map(print).join('\n')} ${odd})`;
    expect(readLisp(readIn(source, '(prin1 input)'))).toStrictEqual(readLisp(source));
  });

  test('both parse, spell and order versions alike', () => {
    const piece = fc.constantFrom(
      '0',
      '1',
      '10',
      '.',
      '.',
      '-',
      'pre',
      'rc',
      'Beta',
      ' alpha',
      '-git',
      'snapshot',
      'a',
      'x',
    );
    const versions = fc.sample(
      fc.array(piece, { maxLength: 4 }).map((pieces) => `1${pieces.join('')}`),
      { seed: 6, numRuns: 400 },
    );
    const body = `(require 'package) (prin1 (mapcar (lambda (v) (ignore-errors (let ((l (version-to-list v))) (list l (package-version-join l) (if (version< v "1.0pre1") 1 0))))) input))`;
    const ours = versions.map((version) => {
      const list = toVersionList(version);
      return list ? [list, joinVersionList(list), Number(compareEmacsVersions(version, '1.0pre1') < 0)] : [];
    });
    expect(ours).toEqual(readLisp(readIn(print(versions), body)));
  });
});
