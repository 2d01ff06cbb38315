import { fixHeaders } from '../../src/emacs/authors/fix-headers.ts';
import { readVersioned } from '../../src/emacs/authors/set-version.ts';
import { extractAutoloads } from '../../src/emacs/ecosystem/autoloads.ts';
import { readDescriptor, readHeaders } from '../../src/emacs/ecosystem/headers.ts';
import { toGitUrl } from '../../src/emacs/ecosystem/normalise-url.ts';
import { toVersionList } from '../../src/emacs/emacs-version.ts';
import { readLisp } from '../../src/emacs/lisp/reader.ts';
import { DEFAULT_ARCHIVES } from '../../src/emacs/settings.ts';
import { parseArchiveContents } from '../../src/emacs/sources/archive-contents.ts';
import { parseElpaPage } from '../../src/emacs/sources/elpa-page.ts';
import { parseRefs } from '../../src/git/remote/refs.ts';
import { MANIFEST_RULES } from '../../src/ops/wiring.ts';
import { parseLock } from '../../src/state/lock/parse-lock.ts';
import { ManifestEditor } from '../../src/state/manifest/manifest-editor.ts';
import { parseManifest } from '../../src/state/manifest/parse-manifest.ts';
import { inferMethod } from '../../src/state/methods.ts';
import { parseDuration } from '../../src/support/duration.ts';
import { redact } from '../../src/support/text.ts';
import { parseConstraint } from '../../src/versions/constraint.ts';
import { parseTag, parseTagWithPattern } from '../../src/versions/parse-tag.ts';

const ID = 'a'.repeat(40);
const MANIFESTS = [
  'directory: vendor\npolicy:\n  min-release-age: 7d # why\npackages:\n  a: github:o/a\n  b:\n    remote: "https://example.org/b"\n    version: ^1.3\n    exclude: [test/]\n    requires: { a: "1.2" }\ngroups:\n  g: [a, b]\nhooks:\n  post-apply: |\n    make\n',
  'ecosystem: emacs\nemacs:\n  version: "29.1"\n  archives:\n    gnu: https://example.org/packages/\npackages:\n  a: &x\n    tag-pattern: a-{version}\n  b: *x\ngroups:\n  g:\n    packages:\n      - a\n    enabled: false\n',
];
const LOCK = JSON.stringify({
  format: 1,
  packages: {
    a: { method: 'git', remote: '../a', path: 'v/a', commit: ID, tree: ID, provides: { a: { version: '1' } } },
  },
});
const LIBRARIES = [
  ';;; a.el --- A -*- lexical-binding: t -*-\n\n;; Copyright (C) 2010, 2012-2020 A\n\n;; Version: 1.0\n;; Package-Requires: ((emacs "24")\n;;   (b "1") c)\n\n;;; Commentary:\n\n;;; Code:\n(f)\n;;; a.el ends here\n',
  ';; A remark\n\n;;;###autoload\n(defcustom a ?\\( "Doc." :set #\'f)\n;;;###autoload\n(define-minor-mode m "M" :global t)\n;;;###autoload (f)\n',
];
const DESCRIPTOR = '(define-package "a" "1.0" "A" \'((b "1") (c)) :url "u")';
const FORM = '(a . [1 -2.5e3 ?\\C-\\M-x ?\\N{U+41} "\\x41\\u00e9\\101\\^a" #x1f #3r12 #1=(b) #1# #s(r) `(,c ,@d)])';
const URLS = [
  'https://me:pw@github.com/o/a.git/tree/x?token=1',
  'git@example.org:o/a',
  'https://example.org/packages/a.html',
];
const VERSIONS = ['v1.2.3-rc1', 'curl-8_21_0', '>=1.2 <2 || ~3.x', '1.0 - 2', '1.0alpha2'];

export const HEADER_FACTS = {
  file: 'a.el',
  year: 2030,
  author: { name: 'A', email: 'a@example.org' },
  version: '1.0',
  locked: new Map([
    ['b', '2'],
    ['c', '3'],
  ]),
};

const edit = (change) => (text) => change(new ManifestEditor(Buffer.from(text), 'espalier.yaml'));

/** Each parser as a function of one text, with samples that it accepts. */
export const PARSERS = {
  parseManifest: [
    (text) => parseManifest(Buffer.from(text), { file: 'espalier.yaml', folder: '', rules: MANIFEST_RULES }),
    MANIFESTS,
  ],
  'ManifestEditor.set': [edit((editor) => editor.set(['packages', 'a', 'version'], '1.10')), MANIFESTS.slice(0, 1)],
  'ManifestEditor.set, a new package': [edit((editor) => editor.set(['packages', 'c'], 'x')), MANIFESTS],
  'ManifestEditor.removePackage': [edit((editor) => editor.removePackage('b')), MANIFESTS.slice(0, 1)],
  parseLock: [(text) => parseLock(Buffer.from(text), { file: 'espalier.lock', folder: '' }), [LOCK]],
  readLisp: [readLisp, [FORM, DESCRIPTOR]],
  parseArchiveContents: [parseArchiveContents, ['(1 (a . [(1 0 -1) ((b (2))) "A" tar ((:url . "u"))]))']],
  parseElpaPage: [
    (text) => parseElpaPage(text, 'https://example.org/packages/a.html'),
    ['<a href="a-1.0.tar">a</a> 2024-Mar-31\n<a href=\'./a-0.9.el.lz\'>'],
  ],
  readHeaders: [(text) => readHeaders(text, 'a.el'), LIBRARIES],
  readDescriptor: [(text) => readDescriptor(text, 'a-pkg.el'), [DESCRIPTOR]],
  extractAutoloads: [(text) => extractAutoloads(text, 'a'), LIBRARIES],
  fixHeaders: [(text) => fixHeaders(Buffer.from(text), HEADER_FACTS), LIBRARIES],
  readVersioned: [
    (text) => ['a.el', 'a-pkg.el'].map((path) => readVersioned(path, Buffer.from(text))?.withVersion('2')),
    [...LIBRARIES, DESCRIPTOR],
  ],
  toGitUrl: [toGitUrl, URLS],
  inferMethod: [(text) => inferMethod(MANIFEST_RULES.methods, text, { archives: DEFAULT_ARCHIVES }), URLS],
  redact: [redact, URLS],
  parseTag: [parseTag, VERSIONS],
  'parseTagWithPattern, the tag': [(text) => parseTagWithPattern(text, '*-{version}'), VERSIONS],
  'parseTagWithPattern, the pattern': [(text) => parseTagWithPattern('cli-v1.2.3-x', text), ['c*-v{version}-*']],
  parseConstraint: [parseConstraint, VERSIONS],
  toVersionList: [toVersionList, VERSIONS],
  parseDuration: [parseDuration, ['7d', '1.5 weeks']],
  parseRefs: [parseRefs, [`ref: refs/heads/main\tHEAD\n${ID}\tHEAD\n${ID}\trefs/tags/v1\n${ID}\trefs/tags/v1^{}\n`]],
};
