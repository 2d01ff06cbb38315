import { expect, test } from 'vitest';
import { builtInsOf } from '../../src/emacs/ecosystem/built-ins.ts';
import { decodeSource, readDescriptor, readHeaders } from '../../src/emacs/ecosystem/headers.ts';
import { recipeUrl, toGitUrl } from '../../src/emacs/ecosystem/normalise-url.ts';
import { emacs, hasEmacs } from '../support/emacs.js';

test.each([
  [';; Package-Requires: ((a "1.0") (b) c (d "0"))', { a: '1.0', b: '*', c: '*', d: '*' }],
  [';; package-requires: (\r\n;;     (a "1") ; why\r\n;; (b "2"))  trailing\r\n', { a: '1', b: '2' }],
  [';;; Package-Requires : ((a "1") (a "2"))', { a: '2' }],
  [';; Package-Requires: ()', {}],
  [';; Package-Requires:\n;; Keywords: none', {}],
  [';;; Code:\n;; Package-Requires: ((a "1"))', {}],
])('the requirements of %j', (text, requires) =>
  expect(readHeaders(decodeSource(Buffer.from(text)), 'x.el')).toEqual({ requires }),
);

test('versions, descriptors and unreadable headers', () => {
  expect(readHeaders(';; Version: 1.0\n;; Package-Version: 2.0-git', 'x.el').version).toBe('2.0-git');
  expect(readDescriptor(`;; generated\n(define-package "x" "1.0pre" "Doc"\n '((a "1")) :url "u")`, 'x-pkg.el')).toEqual(
    { version: '1.0pre', requires: { a: '1' } },
  );
  expect(readHeaders(';; Package-Requires: ((a "1")\n(code)', 'x.el').problem).toContain('x.el cannot be read');
});

test.each([
  [
    'https://github.com/a/b',
    'http://www.github.com/a/b.git https://github.com/a/b/tree/master/x https://github.com/a/b#readme https://a.github.io/b/c.html git@github.com:a/b.git git://github.com/a/b/',
  ],
  ['https://github.com/a/b.github.io', 'https://github.com/a/b.github.io'],
  ['https://gitlab.com/a/b/c', 'https://gitlab.com/a/b/c/-/tree/main'],
  ['https://git.sr.ht/~a/b', 'https://sr.ht/~a/b/'],
  ['https://example.org/git/b.git', 'https://user:pw@example.org/git/b.git'],
  [
    undefined,
    '/srv/b ../b file:///srv/b ext::sh -uX ssh://-oX/b https://example.org https://elpa.gnu.org/packages/b.html https://github.com/a',
  ],
])('%s is the git address for', (expected, urls) => {
  for (const url of urls.split(' ')) expect([url, toGitUrl(url)]).toEqual([url, expected]);
});

test('recipes give network git addresses only', () => {
  const recipes = [
    { fetcher: 'sourcehut', repo: 'a/b' },
    { fetcher: 'git', url: '/srv/b' },
    { fetcher: 'hg', url: 'https://example.org/b' },
    null,
  ];
  expect(recipes.map(recipeUrl)).toEqual(['https://git.sr.ht/~a/b', undefined, undefined, undefined]);
});

test('built-in libraries follow the version', () => {
  const having = (name) => ['27.1', '28.2', '29.1', '30.1', '31.1'].map((version) => builtInsOf(version).has(name));
  expect([having('transient'), having('use-package'), having('compat')].map((row) => row.indexOf(true))).toEqual([
    1, 2, 3,
  ]);
});

test.skipIf(!hasEmacs)("the table agrees with this Emacs's own list", () => {
  const [version, ...known] = emacs(
    `(progn (require 'package) (princ emacs-version) (dolist (name '(seq cl-lib let-alist map)) (princ (format " %s" (package-version-join (alist-get name package--builtin-versions))))))`,
  ).split(' ');
  expect(['seq', 'cl-lib', 'let-alist', 'map'].map((name) => builtInsOf(version).get(name))).toEqual(known);
});
