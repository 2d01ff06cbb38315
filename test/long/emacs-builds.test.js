import { describe, expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { source, withInk } from '../support/elisp.js';
import { hasEmacs } from '../support/emacs.js';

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
