import { describe, expect, test } from 'vitest';
import { emacsWorld, library } from '../support/elisp.js';
import { emacs, hasEmacs } from '../support/emacs.js';
import { installed, World } from '../support/world.js';

const MANUAL =
  '\\input texinfo\n@setfilename ink.info\n@settitle Ink\n@dircategory Emacs\n@direntry\n* Ink: (ink). Writing.\n@end direntry\n@node Top\n@top Ink\nAll about ink.\n@bye\n';
const loaded = (host, form, folder = 'vendor') =>
  emacs(`(prin1 ${form})`, { cwd: host.world.dir, load: [host.path(`${folder}/espalier-load.el`)] });

describe.skipIf(!hasEmacs)('the loader', () => {
  const body = `(write-region "" nil "ran")
;;;###autoload
(defun ink-hello (&optional x) "Say \\"hello\\".
;;;###autoload (defvar ink-in-a-string t)" (interactive) (list ?\\" 'hello x))
;;;###autoload
(cl-defmacro ink-twice (x) \`(* 2 ,x))
;;;###autoload
(define-minor-mode ink-mode "Ink." :global t)
;;;###autoload
(some-define-command ink-special () "Special.")
;;;###autoload (error "This cookie fails")
;;;###autoload (add-to-list 'auto-mode-alist
;;;###autoload   '("\\\\.ink\\\\'" . ink-mode))
;;;###autoload
(defconst ink-home (file-name-directory load-file-name) "
;; Local Variables:
;; eval: (error 1)
;; End:
")
\f`;

  test('gives a plain clone its load path, autoloads and themes, and follows every change', async () => {
    const { world, host, declare } = await emacsWorld();
    const ink = world.upstream('ink').release('v1.0', {
      'lisp/ink.el': library('ink', {
        body: `(require 'cl-lib)\n(defmacro some-define-command (&rest _))\n${body}`,
      }).replaceAll('\n', '\r\n'),
      'ink-theme.el': "(deftheme ink)\n(provide-theme 'ink)",
      'test/ink-test.el': ';;;###autoload\n(defun ink-test ())',
    });
    const packages = { 'i"nk é': ink.url };
    await declare(packages).apply();
    const clone = host.clone();
    const facts = `(list (featurep 'ink) (file-exists-p "ran") (mapcar #'commandp '(ink-hello ink-mode ink-special ink-test)) ink-mode (boundp 'ink-in-a-string)
      (rassq 'ink-mode auto-mode-alist) (file-relative-name ink-home espalier--root) (load-theme 'ink t) (eval '(ink-twice 4)) (ink-hello))`;
    expect(loaded(clone, facts)).toBe(
      String.raw`(nil nil (t t t nil) nil nil ("\\.ink\\'" . ink-mode) "i\"nk é/lisp/" t 8 (34 hello nil))`,
    );

    const file = 'vendor/i"nk é/lisp/ink.el';
    await host.commit({ [file]: `${host.read(file)};; A comment\n` }).ok('plan', '--exit-code');
    expect(
      (await host.commit({ [file]: `${host.read(file)};;;###autoload\n(defun ink-mine () 1)\n` }).plan()).files,
    ).toEqual(['vendor/espalier-load.el']);
    await declare(packages, { directory: 'lib' }).apply();
    expect([loaded(host, '(ink-mine)', 'lib'), host.has('vendor'), host.status]).toEqual(['1', false, '']);
    await host.ok('rollback', '--yes');
    expect([loaded(host, '(ink-mine)'), host.has('lib'), host.status]).toEqual(['1', false, '']);
    expect((await host.write({ vendor: null }).apply()).commits).toEqual([]);
    expect(host.status).toBe('');
  });

  test('init --emacs fills in the local version', async () => {
    const host = new World().host();
    await host.ok('init', '--emacs');
    expect(host.read('espalier.yaml')).toContain(`version: "${emacs('(princ emacs-version)')}"`);
    await host.ok('plan', '--exit-code');
  });
});

describe.skipIf(!hasEmacs)('building Emacs packages', () => {
  test('compiles in dependency order with manuals; output is hidden, never stale, and taken back on failure', async () => {
    const { host, publish, declare } = await emacsWorld();
    publish('macros').release('v1.1', { 'macros.el': library('macros', { body: '(defmacro answer () 42)' }) });
    const source = (body) => library('ink', { requires: 'macros', body: `(require 'macros) ${body}` });
    const ink = publish('ink').release('v1.1', {
      'ink.el': source('(defun ink () (answer))'),
      'ink-old.el': library('ink-old'),
      'ink-helm.el': "(require 'helm)",
      'doc/ink.texi': MANUAL,
    });
    await declare(['ink']).json('apply', '--yes', '--build');
    const probe = `(list (progn (require 'ink) (byte-code-function-p (symbol-function 'ink))) (ink) (progn (info "(dir)") (Info-menu "Ink") (and (search-forward "All about ink") t)))`;
    expect([loaded(host, probe), host.status, (await host.plan()).changes]).toEqual(['(t 42 t)', '', []]);

    ink.release('v1.2', { 'ink.el': source('(defun ink ('), 'ink-old.el': null });
    const error = await host.refused('apply', '--upgrade', '--yes', '--build');
    expect([error.code, error.message, host.status]).toEqual([
      'build-failed',
      expect.stringMatching(/End of file during parsing[\s\S]*rolled back/),
      '',
    ]);
    ink.release('v1.3', { 'ink.el': source('(defun ink () 0)') });
    await host.apply('--upgrade');
    expect(['ink.elc', 'ink-old.elc', '../macros/macros.elc'].map((file) => host.has(`vendor/ink/${file}`))).toEqual([
      false,
      false,
      true,
    ]);
    expect((await host.ok('build', 'ink')).stdout).toBe('Built ink.\n');
    await declare([]).apply();
    expect([host.files('vendor'), host.has('vendor/ink'), host.status, host.read('.git/info/exclude')]).toEqual([
      ['espalier-load.el'],
      false,
      '',
      '',
    ]);
  });
});

test('a declared command comes first, then CMake, then Make; a tracked file that a build changes is put back', async () => {
  const { lib, host, declare } = await installed({
    files: { Makefile: 'all:\n\techo make > made; echo spoilt > a.txt\n' },
  });
  expect(host.has('vendor/lib/made')).toBe(false);
  host.write({ 'vendor/lib/notes': 'mine' });
  await host.ok('build');
  expect([host.read('vendor/lib/made'), host.status]).toEqual(['make\n', '?? vendor/lib/notes']);
  lib.release('v1.1', {
    'CMakeLists.txt':
      'cmake_minimum_required(VERSION 3.10)\nproject(x NONE)\nadd_custom_target(x ALL COMMAND touch built)\n',
  });
  await declare({}, { policy: { build: true } }).apply('--upgrade');
  expect([host.has('vendor/lib/build/built'), host.has('vendor/lib/made'), host.status]).toEqual([
    true,
    false,
    '?? vendor/lib/notes',
  ]);
  await declare({ build: 'echo $ESPALIER_PACKAGE > "own [1]"' }).ok('build');
  expect([host.read('vendor/lib/own [1]'), host.status]).toEqual(['lib\n', ' M espalier.yaml\n?? vendor/lib/notes']);
});

test('build output that the user has edited outlives the next build, and the package', async () => {
  const { host, declare } = await installed();
  await declare({ build: 'test -f config.h || echo default > config.h; cp config.h program' }).ok('build');
  host.write({ 'vendor/lib/config.h': 'my keys\n' });
  await host.ok('build');
  expect([host.read('vendor/lib/program'), host.status]).toEqual(['my keys\n', ' M espalier.yaml']);
  await host.manifest('packages:\n').apply();
  expect([host.read('vendor/lib/config.h'), host.has('vendor/lib/program'), host.status]).toEqual([
    'my keys\n',
    false,
    '?? vendor/',
  ]);
});

test("a build cannot cost the user's uncommitted work, nor what is saved while it runs", async () => {
  const { host, declare } = await installed();
  const saved = ({ stderr }, file) => host.read(`${/saved in .*(\.git\S+):/.exec(stderr)[1]}/vendor/lib/${file}`);
  host.write({ 'vendor/lib/a.txt': 'edited', 'vendor/lib/notes': 'mine' });
  await declare({ build: 'rm a.txt notes; false' }).refused('build');
  const result = await declare({ build: 'echo new | tee a.txt notes meanwhile' }).ok('build');
  expect([host.read('vendor/lib/a.txt'), saved(result, 'notes')]).toEqual(['edited', 'mine']);
  expect(saved(await declare({ build: 'exit 0' }).ok('build'), 'meanwhile')).toBe('new\n');
});

test('a plan warns before it overwrites an uncommitted edit to the loader', async () => {
  const { host, publish, declare } = await emacsWorld();
  for (const name of ['a', 'b']) publish(name);
  await declare(['a']).apply();
  expect((await declare(['a', 'b']).plan()).warnings).toEqual([]);
  host.write({ 'vendor/espalier-load.el': `${host.read('vendor/espalier-load.el')};; mine\n` });
  expect((await host.plan()).warnings).toMatchObject([{ code: 'generated-edited' }]);
});
