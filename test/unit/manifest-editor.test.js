import { expect, test } from 'vitest';
import { ManifestEditor } from '../../src/state/manifest/manifest-editor.ts';

function edit(text, change) {
  const editor = new ManifestEditor(Buffer.from(text), 'espalier.yaml');
  change(editor);
  return editor.bytes;
}

const set = (path, value) => (editor) => editor.set(path.split('.'), value);
const drop = (path) => (editor) => editor.delete(path.split('.'));

test.each([
  ['', set('packages.a', 'x'), 'packages:\n  a: x\n'],
  ['# only\npackages:   # none\n  # b: y\n', set('packages.a', 'x'), '# only\npackages:   # none\n  a: x\n  # b: y\n'],
  [
    'groups:\n  g: # all\n    # core\n    - a # one\n\n    - b # two\n  h: []\n',
    set('groups.g.enabled', false),
    'groups:\n  g: # all\n    packages:\n      # core\n      - a # one\n\n      - b # two\n    enabled: false\n  h: []\n',
  ],
  [
    'groups:\r\n  g:\r\n  - a',
    set('groups.g.enabled', false),
    'groups:\r\n  g:\r\n    packages:\r\n    - a\r\n    enabled: false',
  ],
  ['packages: {}\n', set('packages.a', null), 'packages:\n  a:\n'],
  [
    'packages:\n    a: x # one\n\n# end\nhooks:',
    set('packages.b', { remote: 'y', version: '1.10' }),
    'packages:\n    a: x # one\n    b:\n        remote: y\n        version: "1.10"\n\n# end\nhooks:',
  ],
  ['packages:\r\n  a: x\r\n', set('packages.b', 'y'), 'packages:\r\n  a: x\r\n  b: y\r\n'],
  ['packages:\n  a: x', set('policy.push', true), 'packages:\n  a: x\npolicy:\n  push: true'],
  ["packages:\n  a:   'x'  # why\n", set('packages.a.remote', "it's"), "packages:\n  a:   'it''s'  # why\n"],
  [
    'packages:\n  a: "x" # why\n  b: y\n',
    set('packages.a.version', '>=1'),
    'packages:\n  a: # why\n    remote: "x"\n    version: ">=1"\n  b: y\n',
  ],
  ['packages: { a: x }\n', set('packages.a.branch', 'b'), 'packages: { a: { remote: x, branch: b } }\n'],
  [
    'packages:\n  a: {remote: x}\n',
    set('packages.a.exclude', ['*.md']),
    'packages:\n  a: {remote: x, exclude: ["*.md"]}\n',
  ],
  [
    'x-b: &b {remote: x}\npackages:\n  a: *b\n',
    set('packages.a.branch', 'm'),
    'x-b: &b {remote: x}\npackages:\n  a:\n    <<: *b\n    branch: m\n',
  ],
  ['groups:\n  g:\n  - a # one\n  - b\n', set('groups.g.packages', ['a', 'c']), 'groups:\n  g:\n  - a # one\n  - c\n'],
  [
    'groups:\n  g: [a,  b]\n',
    set('groups.g.enabled', false),
    'groups:\n  g:\n    packages: [a,  b]\n    enabled: false\n',
  ],
  ['groups:\n  g:\n    - a\n', set('groups.g.packages', []), 'groups:\n  g: []\n'],
  [
    'packages:\n  a:\n    remote: x # one\n  # about b\n  b: y\n',
    drop('packages.a'),
    'packages:\n  # about b\n  b: y\n',
  ],
  ['packages: { a: x, b: y, c: z }\n', drop('packages.b'), 'packages: { a: x, c: z }\n'],
  ['packages:\n  a: x\n  b: y', drop('packages.b'), 'packages:\n  a: x'],
  [
    'packages:\n  a: x\n  b: y\ngroups:\n  g: [a, b]\n',
    (editor) => editor.removePackage('a'),
    'packages:\n  b: y\ngroups:\n  g: [b]\n',
  ],
])('edit %#: only the bytes that must change do', (before, change, after) =>
  expect(edit(before, change).toString()).toBe(after),
);

test('the encoding stays', () => {
  const [before, after] = ['# é\npackages:\n', '# é\npackages:\n  a: x\n'];
  for (const encode of [
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(text, 'latin1'),
    (text) => Buffer.from(`\ufeff${text}`),
  ]) {
    expect(edit(encode(before), set('packages.a', 'x'))).toEqual(encode(after));
  }
});

test('an edit that would reach another entry through an anchor is refused', () => {
  const text = 'packages:\n  a: &a\n    remote: x\n  b: *a\n';
  for (const change of [set('packages.a.branch', 'm'), drop('packages.a')])
    expect(() => edit(text, change)).toThrow('cannot be changed safely');
});
