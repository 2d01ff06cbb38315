import fs from 'node:fs';
import { expect, test } from 'vitest';
import { emacs, hasEmacs } from '../support/emacs.js';
import { World } from '../support/world.js';

const library = (name, version) => `;;; ${name}.el --- A tool\n;; Version: ${version}\n;;; Code:\n(provide '${name})\n`;

/** A package at 1.0, with other work both staged and unstaged. */
function author() {
  const repo = new World().host().commit({
    'tool.el': library('tool', '1.0'),
    'tool-x.el': library('tool-x', '1.0'),
    'tool-pkg.el': '(define-package "tool" "1.0")\n',
  });
  repo.write({ 'README.md': 'staged\n' }).git('add', 'README.md');
  return repo.write({ 'README.md': 'unstaged\n' });
}

test('bump commits the version alone, and tags as the repository does', async () => {
  const repo = author();
  repo.git('tag', '-m', 'First', 'tool-1.0');
  expect(await repo.json('bump', 'minor', '--yes')).toMatchObject({ from: '1.0', to: '1.1', tag: 'tool-1.1' });
  expect(repo.git('show', '--format=%s', '--name-only')).toBe('Release version 1.1\n\ntool-pkg.el\ntool-x.el\ntool.el');
  expect(repo.git('describe')).toBe('tool-1.1');
  expect(repo.read('tool.el')).toBe(library('tool', '1.1'));
  expect([repo.status, repo.git('show', ':README.md')]).toEqual(['MM README.md', 'staged']);
});

test('bump refuses, and changes nothing', async () => {
  const repo = author();
  repo.git('tag', 'v1.5');
  const code = async (...args) => (await repo.refused('bump', ...args)).code;
  expect(await code('2.0')).toBe('needs-confirmation');
  expect(await code('1.2', '--yes')).toBe('version-not-higher');
  expect(await code('1.5', '--yes')).toBe('tag-exists');
  repo.write({ 'tool-x.el': `${library('tool-x', '1.0')}(work)\n` });
  expect(await code('2.0', '--yes')).toBe('uncommitted-changes');
});

test.each([
  ['the commit fails', (repo) => repo.script('.git/hooks/pre-commit', 'exit 1')],
  ['a hook adds other work', (repo) => repo.script('.git/hooks/pre-commit', "git add '*.md'")],
  ['the tag fails', (repo) => repo.git('tag', 'v2.0/taken')],
])('bump is undone when %s', async (_, arrange) => {
  const repo = author();
  arrange(repo);
  expect((await repo.refused('bump', 'major', '--yes')).hints[0]).toMatch(/^Nothing was changed/);
});

test('headers checks, then writes what Emacs reads', async () => {
  const repo = author();
  repo.git('remote', 'add', 'origin', 'https://me:secret@example.org/tool.git');
  const dash = {
    method: 'git',
    remote: '../dash',
    path: 'lib/dash',
    version: 'v2.20.0',
    commit: 'a'.repeat(40),
    tree: 'b'.repeat(40),
  };
  const text = ';; Package-Requires: ((dash "2"))\r\n(f)\r\n';
  repo.write({ 'new.el': text, 'espalier.lock': JSON.stringify({ format: 1, packages: { dash } }) });
  fs.chmodSync(repo.path('new.el'), 0o750);
  expect((await repo.run('headers', '--check', 'new.el')).code).toBe(2);
  expect(repo.read('new.el')).toBe(text);
  expect(await repo.json('headers', 'new.el', 'tool-pkg.el')).toMatchObject({
    files: [{ file: 'new.el' }],
    written: true,
  });
  await repo.ok('headers', '--check', 'new.el');
  expect(repo.read('new.el')).toContain(
    ';; Author: Test User <user@example.org>\r\n;; URL: https://example.org/tool\r\n',
  );
  expect(fs.statSync(repo.path('new.el')).mode & 0o777).toBe(0o750);
  if (!hasEmacs) return;
  const form = `(with-temp-buffer (require 'package) (insert-file-contents "new.el")
    (let ((d (package-buffer-info))) (prin1 (list (package-desc-full-name d) (package-desc-reqs d)))))`;
  expect(emacs(form, { cwd: repo.dir })).toBe('("new-1.0" ((dash (2 20 0))))');
});
