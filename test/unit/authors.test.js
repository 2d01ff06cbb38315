import { describe, expect, test } from 'vitest';
import { extendCopyright, fixHeaders } from '../../src/emacs/authors/fix-headers.ts';
import { fixFirstLine, fixLastLine } from '../../src/emacs/authors/frame-lines.ts';
import { nextVersion, ownReleases, spellTag } from '../../src/emacs/authors/next-release.ts';
import { findMainFile, versionedFiles } from '../../src/emacs/authors/own-package.ts';
import { lockedVersions, raiseRequirements } from '../../src/emacs/authors/raise-requirements.ts';
import { readVersioned } from '../../src/emacs/authors/set-version.ts';
import { homePageOf } from '../../src/emacs/ecosystem/normalise-url.ts';

const FACTS = {
  file: 'a.el',
  year: 2030,
  author: { name: 'Zoë', email: 'z@example.org' },
  url: 'https://example.org/a',
  version: '1.0',
  locked: new Map(),
};
const fix = (content) => fixHeaders(Buffer.from(content), FACTS).bytes;
const BARE = ';; -*- lexical-binding: t -*-\n\n;; About f.\n;;;###autoload\n(defun f ())\n';
const FIXED = `;;; a.el --- -*- lexical-binding: t -*-

;; Author: Zoë <z@example.org>
;; URL: https://example.org/a
;; Version: 1.0
;; Package-Requires: ((emacs "24.1"))
;; Keywords: lisp

;;; Commentary:

;;; Code:

;; About f.
;;;###autoload
(defun f ())
;;; a.el ends here
`;

describe('headers', () => {
  test.each([
    ['line feeds', (text) => Buffer.from(text)],
    ['CRLF and a byte order mark', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['carriage returns', (text) => Buffer.from(text.replaceAll('\n', '\r'))],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['an interpreter line', (text) => Buffer.from(`#!/usr/bin/emacs --script\n${text}`)],
    ['a legacy encoding', (text) => Buffer.from(text.replace('Zoë ', '').replace('About', '\xe9\xff'), 'latin1')],
  ])('completes a file with %s, once', (_, encode) => {
    expect(fix(encode(BARE))).toEqual(encode(FIXED));
    expect(fixHeaders(encode(FIXED), FACTS).changes).toEqual([]);
  });

  test('does not split a header that runs over several lines', () => {
    const list = ';; Package-Requires: (\n;;   (b "1"))\n';
    expect(fix(`;;; a.el --- A\n${list}\n(f)\n`).toString()).toContain(`${list};; Author:`);
  });

  test.each([
    ['<<<<<<< ours\n', /conflict markers/],
    ['(f) ; -*- lexical-binding: t -*-\n', /both code and file variables/],
    ['(f)\n;; Version: 3\n', /after its first form/],
    [';; Package-Requires: ((b "1")\n(f)\n', /cannot be read/],
  ])('refuses %j', (text, message) => expect(() => fix(text)).toThrow(message));

  test.each([
    [';;; old.el --- Sum  -*- x: 1 -*-', ';;; a.el --- Sum  -*- x: 1 -*-'],
    [';; a.el - Sum', ';;; a.el --- Sum'],
    [';;; a.el -*- x: 1 -*-', ';;; a.el --- -*- x: 1 -*-'],
    [';; -*- x: 1 -*-\n;;; old.el --- Sum', ';; -*- x: 1 -*-\n;;; a.el --- Sum'],
    [';; A remark', ';;; a.el ---\n\n;; A remark'],
  ])('first line %j', (text, expected) => expect(fixFirstLine(text, 'a.el')).toBe(expected));

  test.each([
    ['(f)', '(f)\n;;; a.el ends here\n'],
    ['(f)\n;; old.el ends here\n;; End:\n', '(f)\n;;; a.el ends here\n;; End:\n'],
    ['"\n;;; b.el ends here\n"\n', '"\n;;; b.el ends here\n"\n;;; a.el ends here\n'],
  ])('last line %j', (text, expected) => expect(fixLastLine(text, 'a.el')).toBe(expected));

  test.each([
    ['2020 A', '2020-2030 A'],
    ['2012–20, A', '2012–2030, A'],
    ['2010, 2012 A', '2010, 2012-2030 A'],
    ['2015-present A', '2015-present A'],
    ['2031 A', '2031 A'],
    ['2012 ~ 2017 A', '2012 ~ 2030 A'],
    ['2012 to 2017 A', '2012 to 2017 A'],
    ['2012/2013 A', '2012/2013 A'],
    ['2010 A\n;; Copyright 2020 B', '2010 A\n;; Copyright 2020-2030 B'],
    ['2010 Zoë\n;; Copyright 2020 B', '2010-2030 Zoë\n;; Copyright 2020 B'],
  ])('copyright %j', (years, expected) =>
    expect(extendCopyright(`;; Copyright (C) ${years}`, 2030, 'Zoë')).toBe(`;; Copyright (C) ${expected}`),
  );

  const locked = lockedVersions(
    new Map([
      ['b', { version: 'v2.1' }],
      ['emacs', { version: '30.1' }],
      ['dated', { version: '20250131.900' }],
      ['suite', { version: 'v9', provides: { part: { version: '1.5' } } }],
    ]),
  );
  test.each([
    ['((emacs "24") (b  "1") (c "1"))', '((emacs "24") (b  "2.1") (c "1"))'],
    ['(\n;;  (part "1") ; why\n;;  (b "2.0"))', '(\n;;  (part "1.5") ; why\n;;  (b "2.1"))'],
    ['(b (part))', '((b "2.1") (part "1.5"))'],
    ['((b "2.10") (dated "1"))', '((b "2.10") (dated "1"))'],
  ])('requirements %j', (list, expected) =>
    expect(raiseRequirements(`;; Package-Requires: ${list}\n`, locked, 'a.el')).toBe(
      `;; Package-Requires: ${expected}\n`,
    ),
  );

  test.each([
    ['git@github.com:me/a.git', 'https://github.com/me/a'],
    ['https://me:secret@example.org/a.git?token=secret', 'https://example.org/a'],
    ['ssh://me@example.org/a', undefined],
    ['../a', undefined],
  ])('address of %s', (remote, url) => expect(homePageOf(remote)).toBe(url));
});

describe('bump', () => {
  test.each([
    ['1.4.2', '1.4.3 1.5.0 2.0.0'],
    ['1.4', '1.4.1 1.5 2.0'],
    ['1.5-rc1', '1.5 1.5 2.0'],
    ['1.2.3.4', '1.2.4 1.3.0 2.0.0'],
  ])('levels from %s', (from, expected) =>
    expect(['patch', 'minor', 'major'].map((level) => nextVersion(from, level)).join(' ')).toBe(expected),
  );

  test.each(['', 'next', '1..2', '1.', '1 a', '1.0-foo', '1'.repeat(60).concat('!')])('refuses %j', (version) =>
    expect(() => nextVersion('1', version)).toThrow(/not a version/),
  );

  test.each([
    [[], 'v2.0'],
    [['v0.9', '1.0', 'other-5.0', 'nightly-7', 'latest'], '2.0'],
    [['Tool-1.0'], 'Tool-2.0'],
    [['REL_1_0'], 'REL_2_0'],
  ])('spells a tag like %j', (tags, tag) => expect(spellTag('2.0', ownReleases(tags, ['tool'])[0])).toBe(tag));

  test.each([
    ['a.el', ';; Version: 1.0\r\n;; Package-Version: 1.0\r\n', ';; Version: 2\r\n;; Package-Version: 2\r\n'],
    ['a.el', ';; Version: 7\n;; Package-Version: 1.0\n', ';; Version: 7\n;; Package-Version: 2\n'],
    ['a-pkg.el', '; "1.0"\n(define-package "a" "1.0" "1.0")', '; "1.0"\n(define-package "a" "2" "1.0")'],
  ])('sets the version in %s %j', (path, text, expected) =>
    expect(readVersioned(path, Buffer.from(text)).withVersion('2').toString()).toBe(expected),
  );

  const repository = (versions, names = []) => ({
    files: Object.keys(versions),
    names,
    read: (path) => Buffer.from(`;; Version: ${versions[path]}\n`),
  });

  test('finds the main file, or says that it cannot', () => {
    expect(findMainFile(repository({ 'a.el': 1, 'lisp/b.el': 1 }, ['emacs-b']))).toBe('lisp/b.el');
    expect(findMainFile(repository({ 'a-x.el': 1, 'a.el': 1 }))).toBe('a.el');
    expect(() => findMainFile(repository({ 'a.el': 1, 'b.el': 1 }))).toThrow(/may be a.el, b.el/);
  });

  test('takes along only its own libraries of the same version', () => {
    const files = { 'a.el': 1, 'a-old.el': 0.5, 'extensions/a-x.el': 1, 'vendor/a-y/a-y.el': 1, 'contrib/b.el': 1 };
    expect(versionedFiles(repository(files), 'a.el').map(({ path }) => path)).toEqual(['a.el', 'extensions/a-x.el']);
  });
});
