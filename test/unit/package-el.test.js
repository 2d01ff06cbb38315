import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matcher } from '../../src/content/filter-tree.js';
import { otherArchives, selectedPackages } from '../../src/emacs/importers/init-files.js';
import { patternsFor } from '../../src/resolve/libraries/take-shipped.js';

const inInit = (text) => [{ path: 'init.el', text }];

test.each([
  ["(custom-set-variables '(package-selected-packages '(a b)))", ['a', 'b']],
  ["'(package-selected-packages\r\n (quote (a)))", ['a']],
  ["(setopt package-selected-packages '(a ; not b\n c))", ['a', 'c']],
  ["(add-to-list 'package-selected-packages 'a)", ['a']],
  ['(insert ?; ";") (setq package-selected-packages \'(a))', ['a']],
  [";; (setq package-selected-packages '(a))", []],
  ["'(package-selected-packages nil)", []],
  ["(setq my-package-selected-packages '(a))", []],
  ["(setq package-selected-packages '(a", []],
])('%s selects %j', (text, names) => {
  expect([...selectedPackages(inInit(text))]).toEqual(names);
});

test.each([
  [`(add-to-list 'package-archives '("melpa" . "http://melpa.org/packages") t)`, undefined],
  [`(add-to-list 'package-archives '("work" . "https://elpa.example/"))`, ['gnu', 'nongnu', 'work']],
  [`(setq package-archives '(("work" . "/srv/elpa/")))`, ['work']],
])('%s gives the archives %j', (text, names) => {
  const archives = otherArchives(inInit(text));
  expect(archives && Object.keys(archives)).toEqual(names);
});

test('the patterns for some files match those, and no others', () => {
  const folder = fc.constantFrom('', 'a/', 'a/b/', 'x.el/', 'a b/');
  const name = fc.constantFrom('one.el', 'two.el', '.el', '*.el', '[a].c', 'dir', '!x', 'end ');
  const file = fc.record({ path: fc.tuple(folder, name).map((parts) => parts.join('')), isTaken: fc.boolean() });
  const check = (files) => {
    const all = files.map(({ path }) => path);
    const taken = files.filter(({ isTaken }) => isTaken).map(({ path }) => path);
    expect(all.filter(matcher(patternsFor(taken, all)))).toEqual(taken);
  };
  fc.assert(fc.property(fc.uniqueArray(file, { selector: ({ path }) => path }), check), { seed: 1, numRuns: 500 });
});
