import { describe, expect, test } from 'vitest';
import { emacsWorld, library, source, withInk } from '../support/elisp.js';
import { emacs, hasEmacs } from '../support/emacs.js';
import { warningCodes } from '../support/world.js';

const inClone = (host, form) => emacs(form, { cwd: host.clone().dir, load: ['./vendor/espalier-load.el'] });

describe('a recipe', () => {
  test('decides the folders, which the lock keeps and load-path overrides', async () => {
    const files = { ...source('build/blue-theme'), ...source('src/tool'), ...source('other/extra') };
    const { world, host, archive, declare } = await withInk(files, {
      files: '(:defaults "build/*.el" ("data" "src/*"))',
    });
    const folders = (variable) =>
      host
        .read('vendor/espalier-load.el')
        .match(new RegExp(`(?<=add '${variable} ")[^"]+`, 'g'))
        .sort();
    await declare(['ink']).apply();
    archive.close();
    world.dropCache();
    await host.commit({ 'vendor/espalier-load.el': null }).apply();
    expect(folders('load-path')).toEqual(['./ink', './ink/build']);
    expect(folders('custom-theme-load-path')).toEqual(['./ink/build']);
    await declare({ ink: { 'load-path': ['.', 'other/'] } }).apply();
    expect(folders('load-path')).toEqual(['./ink', './ink/other']);
  });

  test('decides which tags are releases, for outdated too', async () => {
    const { host, ink, declare } = await withInk({}, { 'version-regexp': '%v' });
    ink.release('v2.0');
    await declare(['ink']).apply();
    expect(host.lock.ink.version).toBe('1.0');
    expect((await host.json('outdated')).packages[0]).toMatchObject({ outdated: false, stable: { version: '1.0' } });
  });

  test('decides the branch', async () => {
    const { host, ink, declare } = await withInk({}, { branch: 'melpa' });
    const tip = ink.push({ more: 'x' }, { branch: 'melpa', from: '1.0' });
    await declare({ ink: { update: 'unstable' } }).apply();
    expect(host.lock.ink.commit).toBe(tip);
    expect((await host.plan()).changes).toEqual([]);
  });
});

describe('a release that lacks the library', () => {
  test('is passed over, by an upgrade too', async () => {
    const { host, publish, declare } = await emacsWorld();
    const fork = publish('fork', {}).release('v2.0', source('parent')).release('v2.1');
    fork.release('v1.0', { 'parent.el': null, ...source('fork') });
    await declare(['fork']).apply();
    expect(host.lock.fork.version).toBe('v1.0');
    expect((await host.plan('--upgrade')).changes).toEqual([]);
  });

  test('gives way to the tip, where the library was renamed since', async () => {
    const { host, publish, declare } = await emacsWorld();
    const tip = publish('new', {})
      .release('v1.0', source('old'))
      .push({ 'old.el': null, ...source('new') });
    expect(warningCodes(await declare(['new']).apply())).toContain('no-release');
    expect(host.lock.new.commit).toBe(tip);
  });
});

test('list shows each declared library of one repository', async () => {
  const { host, list, declare } = await withInk(source('ink-core'));
  list('ink-core', 'https://github.com/o/ink');
  await declare(['ink-core']).apply();
  await declare(['ink-core', 'ink']).apply();
  expect((await host.json('list')).packages).toMatchObject([{ name: 'ink', partOf: 'ink-core' }, { name: 'ink-core' }]);
  await host.ok('remove', 'ink-core', '--yes');
  expect((await host.json('list')).packages).toMatchObject([{ name: 'ink', partOf: 'ink-core' }]);
});

describe.skipIf(!hasEmacs)('in real Emacs', () => {
  test("the autoloads are those of Emacs's own generator", async () => {
    const forms = [
      '(defun ink-a (x &optional _y) "Doc.\nMore." (declare (indent 1) (obsolete ink-b "1.0")) (interactive "p" text-mode) x)',
      '(defmacro ink-b (&rest body) "Doc." (declare (indent 0) (debug t) (doc-string 1)) body)',
      '(cl-defun ink-c () (list (interactive)))',
      '(define-minor-mode ink-mode "Doc." :init-value nil :global t :group \'ink)',
      '(define-minor-mode ink-on-mode "Doc." :init-value t :global t :group \'ink)',
      '(define-minor-mode ink-local-mode "Doc." :interactive nil)',
      "(define-globalized-minor-mode ink-global-mode ink-local-mode ignore :group 'ink)",
      '(define-derived-mode ink-text-mode text-mode "Ink" "Doc.")',
      '(defcustom ink-option (+ 1 2) "Doc." :type \'integer :safe #\'integerp)',
      '(defgroup ink nil "Doc." :group \'tools)',
      '(defclass ink-class () () "Doc.")',
      '(defvar ink-variable 1)',
    ].map((form) => `;;;###autoload\n${form}\n`);
    const body = `${forms.join('')};;;###autoload(autoload 'ink-tight "ink" nil t)\n  ;;;###autoload\n(defun ink-indented ())\n`;
    const { host, declare } = await withInk(source('ink', body));
    await declare(['ink']).apply();
    const describeAll = `(dolist (symbol (sort (apropos-internal "^ink") #'string<))
      (let ((function (symbol-function symbol)))
        (dolist (fact \`((,(and (autoloadp function) (list (nth 1 function) (nth 3 function) (and (nth 4 function) t))))
                        (,(and (boundp symbol) (list (symbol-value symbol))))
                        ,@(mapcar (lambda (key) (list (get symbol key) key))
                                  '(custom-autoload custom-loads lisp-indent-function doc-string-elt byte-obsolete-info
                                    safe-local-variable globalized-minor-mode))))
          (when (car fact) (print (cons symbol fact))))))`;
    const copy = host.clone();
    emacs('(progn (require (quote package)) (package-generate-autoloads "ink" default-directory))', {
      cwd: copy.path('vendor/ink'),
    });
    const expected = emacs(describeAll, { cwd: copy.dir, load: ['./vendor/ink/ink-autoloads.el'] });
    expect(expected).toContain('ink-tight');
    // From Emacs 29 on, the generator leaves out an indented cookie.
    const comparable = (text) => text.split('\n').filter((line) => line && !line.includes('ink-indented'));
    expect(comparable(inClone(host, describeAll))).toEqual(comparable(expected));
  });

  test('Org finds the two files that its Makefile would make, in a clone that stays clean', async () => {
    const { host, publish, declare } = await emacsWorld();
    const local = ';; Local variables:\n;; generated-autoload-file: "org-loaddefs.el"\n;; End:\n';
    publish('org', {}).release('release_9.9', {
      'lisp/org.el': library('org', {
        version: '9.9',
        body: '(load (concat (file-name-directory load-file-name) "org-loaddefs") nil t)',
      }),
      'lisp/org-new.el': library('org-new', { body: ';;;###autoload\n(defun org-new () "new")' }) + local,
    });
    const clone = (
      await declare(['org'])
        .apply()
        .then(() => host)
    ).clone();
    const form = `(progn (require 'org) (princ (list (org-release) (org-new) (file-relative-name (locate-library "org-version")))))`;
    expect(emacs(form, { cwd: clone.dir, load: ['./vendor/espalier-load.el'] })).toBe(
      '(9.9 new vendor/org/lisp/org-version.el)',
    );
    expect(clone.status).toBe('');
  });
});

describe('import', () => {
  test.each([
    [
      'straight/versions/default.el',
      (commit) => `(("ink" . "${commit}")\n ("melpa" . "${'1'.repeat(40)}"))\n:epsilon\n`,
    ],
    [
      'elpaca.lock',
      (commit) =>
        `((ink :source "elpaca-menu-lock-file" :recipe (:package "ink" :fetcher github :repo "o/ink" :ref "${commit}")))\n`,
    ],
  ])('of %s locks its commits, which the next apply vendors and an upgrade leaves', async (file, content) => {
    const { host, ink, declare } = await withInk({}, {});
    const commit = ink.push({ after: 'the release' });
    const tip = ink.push({ later: 'x' });
    declare([])
      .commit({ [file]: content(commit) })
      .git('add', '.');
    await host.ok('import', '--yes');
    await host.apply();
    expect(host.tree('vendor/ink')).toBe(ink.treeOf(commit));
    expect(host.read('vendor/espalier-load.el')).toContain(`'load-path "./ink"`);
    await host.apply('--upgrade');
    expect(host.lock.ink.commit).toBe(tip);
  });
});
