import { describe, expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { source, withInk } from '../support/elisp.js';
import { emacs, hasEmacs } from '../support/emacs.js';

describe.skipIf(!hasEmacs || !has('make') || !has('makeinfo'))('a build', () => {
  async function built(files) {
    const { host, declare } = await withInk(files);
    const { stderr } = await declare({ ink: { build: true } }).ok('apply', '--yes');
    return { host, stderr, made: (file) => host.has(`vendor/ink/${file}`) };
  }

  test("does not run an author's Makefile, and survives a broken manual", async () => {
    const { made, stderr } = await built({
      Makefile: 'test:\n\ttouch ran\n',
      'test-project/src/lib.rs': '',
      'ink.texi': '\\input texinfo\n@include missing.texi\n',
    });
    expect(made('ink.elc')).toBe(true);
    expect(made('ran')).toBe(false);
    expect(stderr).toMatch(/warning: the manual of ink was not built/);
  });

  test.each([
    ['native code', { 'module.c': '' }],
    ['a file that it generates', source('ink', "(require 'ink-table)")],
  ])('runs the Makefile for %s', async (_, files) => {
    const { made } = await built({ ...files, Makefile: `ink-table.el:\n\techo "(provide 'ink-table)" > $@\n` });
    expect(made('ink-table.el')).toBe(true);
    expect(made('ink.elc')).toBe(true);
  });

  const BROKEN_HELPER = { 'server/helper.c': '', Makefile: 'all:\n\techo no poppler; false\n' };

  test('survives a helper program that cannot be built', async () => {
    const { made, stderr } = await built(BROKEN_HELPER);
    expect(made('ink.elc')).toBe(true);
    expect(stderr).toMatch(/warning: ink: its Lisp loads, but a helper.*no poppler/s);
  });

  test('is undone if the Lisp cannot load without that', async () => {
    const { host, declare } = await withInk({ ...BROKEN_HELPER, ...source('ink', '(module-load "ink-module.so")') });
    const error = await declare({ ink: { build: true } }).refused('apply', '--yes');
    expect(error).toMatchObject({ code: 'build-failed', message: expect.stringContaining('no poppler') });
    expect(host.has('vendor/ink')).toBe(false);
  });

  test('compiles the Lisp that a recipe ships in subfolders, and no other', async () => {
    const files = { ...source('generic/deep/one'), ...source('coq/two'), ...source('obsolete/three') };
    const { host, declare } = await withInk(files, { files: '(:defaults "generic" ("coq" "coq/*.el"))' });
    await declare({ ink: { build: true } }).apply();
    const compiled = Object.keys(files).filter((file) => host.has(`vendor/ink/${file}c`));
    expect(compiled).toEqual(['generic/deep/one.el', 'coq/two.el']);
  });

  test('by a command puts the manual that it makes on the Info path', async () => {
    const { host, declare } = await withInk({ 'doc/manual.in': '\\input texinfo\n@node Top\n@top Ink\n@bye\n' });
    await declare({ ink: { build: 'mkdir out && makeinfo -o out/ink.info doc/manual.in' } }).apply();
    await host.ok('build', '--manuals');
    const form = `(progn (require 'info) (princ (Info-find-file "ink")))`;
    expect(emacs(form, { cwd: host.dir, load: ['./vendor/espalier-load.el'] })).toBe(host.path('vendor/ink/out/ink'));
    expect(host.read('vendor/ink/out/dir')).toContain('(ink)');
  });

  test('of the manuals alone exports one that is written in Org, and runs none of its code', async () => {
    const manual =
      '#+title: Ink\n#+export_file_name: ink.texi\n#+texinfo_dir_category: Emacs\n#+texinfo_dir_title: Ink: (ink).\n* Use\n';
    const block = '#+begin_src emacs-lisp :exports results\n(write-region "" nil "ran")\n#+end_src\n';
    const { host, declare } = await withInk({ 'README.org': manual + block });
    await declare(['ink']).apply();
    await host.ok('build', '--manuals');
    expect(['ink.info', 'dir', 'ink.elc', 'ran'].filter((file) => host.has(`vendor/ink/${file}`))).toEqual([
      'ink.info',
      'dir',
    ]);
    expect(host.read('vendor/espalier-load.el')).toContain(`(espalier--add 'Info-directory-list "./ink")`);
  });
});
