import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { MANIFEST_RULES } from '../../src/ops/wiring.ts';
import { parseManifest } from '../../src/state/manifest/parse-manifest.ts';
import { PROJECT } from '../support/world.js';

const parse = (text, folder = '') =>
  parseManifest(Buffer.from(text), { file: 'espalier.yaml', folder, rules: MANIFEST_RULES });

test('every mistake is reported in one run, with its place and a suggestion', () => {
  const text = `directroy: deps
policy:
  update: stabel
  commit: maybe
packages:
  zlib:
    remote: github:madler/zlib
    verison: 1.3
    requires: { ftm: "1" }
  fmt:
    url: github:fmtlib/fmt
  bad: --upload-pack=x
groups:
  core: [zlib, zlbi]
hooks:
  post-aply: make
`;
  expect(() => parse(text)).toThrowErrorMatchingInlineSnapshot(`
    [EspalierError: the manifest has 9 mistakes:
      espalier.yaml:1:1: unknown key "directroy"; did you mean "directory"?
      espalier.yaml:3:11: policy.update must be stable or unstable, but is "stabel"; did you mean "stable"?
      espalier.yaml:4:11: policy.commit must be true or false, but is "maybe"
      espalier.yaml:8:5: unknown key "verison" in packages.zlib; did you mean "version"?
      espalier.yaml:9:17: zlib requires "ftm", which is not a declared package; did you mean "fmt"?
      espalier.yaml:11:5: unknown key "url" in packages.fmt; did you mean "remote"?
      espalier.yaml:12:8: the remote "--upload-pack=x" of bad cannot start with "-", which git would take for an option
      espalier.yaml:14:16: the group core lists "zlbi", which is not a declared package; did you mean "zlib"?
      espalier.yaml:16:3: unknown key "post-aply" in hooks; did you mean "post-apply"?]
  `);
});

test.each([
  ['path: ../x', 'is outside the repository'],
  ['path: /etc', 'is outside the repository'],
  ['path: a/.GIT/b', 'is inside .git'],
  ['path: .', 'would hold the manifest'],
  ['path: vendor/other/inner', 'is inside another package, other'],
  ['path: Vendor/Other', 'is also the folder of'],
  ['ref: -x', 'cannot start with "-"'],
  ['branch: a..b', 'is not a valid branch name'],
  ['other-remotes: [-x]', 'cannot start with "-"'],
  ['version: "^x y"', 'is not a range'],
  ['version: >=1.2', 'needs quotes'],
  ['version: 1\n    ref: v1', 'cannot be used with "version"'],
  ['version: 1\n    update: unstable', 'follows a branch'],
  ['tag-pattern: v*', 'must hold {version}'],
  ['subdir: ../x', 'is outside upstream'],
  ['exclude: [*.md]', 'needs quotes'],
  ['exclude:\n      - !keep', 'needs quotes'],
  ['requires: { other: soon }', 'is not a minimum version'],
  ['requires: [other]', 'must be a mapping, but is a list'],
  ['\tversion: 1', 'a tab indents this line'],
  ['version: “1.2”', 'is in curly quotes'],
  ['remote: y', '"remote" is listed twice; the first is on line 4'],
])('%s is refused', (line, cause) => {
  expect(() => parse(`packages:\n  other: o\n  lib:\n    remote: x\n    ${line}\n`)).toThrow(
    new RegExp(`espalier.yaml:\\d+:\\d+: .*${cause.replace(/[{.]/g, '\\$&')}`),
  );
});

test.each([
  ['packages:\n  - a\n', '2:3: packages must be a mapping, but is a list'],
  ['packages:\n  Lib: a\n  lib: b\n', '3:3: the names "Lib" and "lib" differ only in case'],
  ['packages:\n<<<<<<< HEAD\n  a: b\n', '2:1: a merge left conflict markers'],
  ['packages:\n  a: x\ngroups:\n  a: [a]\n', '4:3: the group name "a" is also a package'],
  ['packages:\n  ../a: x\n', 'the package name "../a" cannot start with "."'],
  ['update: stable\n', 'it belongs under "policy"'],
  [
    'packages: {a: x}\ngroups:\n  g: {packages: [a], policy: {update: stable}}\n  h: {packages: [a], policy: {update: unstable}}\n',
    'the groups g (stable) and h (unstable) disagree',
  ],
  [`x-deep: ${'['.repeat(100_000)}`, 'nested more than 50 deep'],
  ['x-loop: &a [*a]', 'nested more than 50 deep'],
  [
    `x-0: &a0 [x]\n${Array.from({ length: 12 }, (_, n) => `x-${n + 1}: &a${n + 1} [${`*a${n}, `.repeat(9)}]\n`).join('')}`,
    'aliases expand to more than',
  ],
  ['#'.repeat(5_000_000), 'larger than the limit'],
])('mistake %#: a message names the cause', (text, cause) => expect(() => parse(text)).toThrow(cause));

test('scalars are read as typed', () => {
  const { packages } = parse(
    'packages:\n  2048: { remote: x, version: 1.10 }\n  constructor: { remote: y, ref: 1234e56 }\n  no: { remote: z, branch: yes }\n',
  );
  expect([packages.get('2048').constraint.text, packages.get('constructor').ref, packages.get('no').branch]).toEqual([
    '1.10',
    '1234e56',
    'yes',
  ]);
});

test('the nearest policy wins', () => {
  const { packages } = parse(`policy: { update: unstable }
packages: { top: x, grouped: x, own: { remote: x, update: unstable }, branch: { remote: x, branch: b }, pinned: { remote: x, version: 1 } }
groups: { g: { packages: [grouped, own, branch], policy: { update: stable } } }`);
  expect([...packages.values()].map(({ update }) => update)).toEqual([
    'unstable',
    'stable',
    'unstable',
    'unstable',
    'stable',
  ]);
});

describe('a manifest as people save it reads as the clean one does', () => {
  const clean =
    'policy:\n  update: stable\npackages:\n  lib:\n    remote: github:o/lib\n    prerelease: true\n    path: deps/lib\n';
  const dataOf = (manifest) => ({
    ...manifest,
    defaults: undefined,
    packages: [manifest.defaults, ...manifest.packages.values()].map(({ positionOf, ...spec }) => spec),
  });
  const utf16 = Buffer.from(`\ufeff${clean}`, 'utf16le');
  test.each([
    ['a byte-order mark', `\ufeff${clean}`],
    ['UTF-16LE', utf16],
    ['UTF-16BE', Buffer.from(utf16).swap16()],
    ['a Latin-1 comment', Buffer.from(`# café\n${clean}`, 'latin1')],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['document markers', `%YAML 1.2\n---\n${clean}...\n`],
    ['empty sections', `${clean}    version:\n    exclude: ~\ngroups:\nhooks:\n`],
    ['capitals', clean.replace('stable', 'Stable').replace('true', 'Yes')],
    ['slashes', clean.replace('o/lib', 'o/lib/').replace('deps/lib', './deps/lib/')],
    [
      'anchors and merge keys',
      `x-base: &base { prerelease: true, path: other }\n${clean.replace('prerelease: true', '<<: *base')}`,
    ],
  ])('%s', (_, text) => expect(dataOf(parse(text))).toEqual(dataOf(parse(clean))));
});

test.each(
  fs.readdirSync(`${PROJECT}/examples`).filter((name) => fs.existsSync(`${PROJECT}/examples/${name}/espalier.yaml`)),
)('examples/%s is valid', (name) => {
  expect(parse(fs.readFileSync(`${PROJECT}/examples/${name}/espalier.yaml`)).packages.size).toBeGreaterThan(2);
});

test.each([
  [
    'git',
    'github:magnars/dash.el https://github.com/mrdoob/three.js https://gitlab.com/a/b/c.nvim https://git.example.org/me/x.el https://example.org/repo https://example.org/x.git git@example.org:x.tar ../lib https://github.com/raw/archive',
  ],
  [
    'url',
    'https://example.org/x.tar.gz?a=1 https://example.org/x.el https://github.com/a/b/archive/v1.zip https://github.com/a/b/raw/main/x.h https://gitlab.com/a/b/-/raw/main/x ../x.tgz https://raw.githubusercontent.com/a/b/main/x',
  ],
  ['elpa', 'https://elpa.gnu.org/packages/x.html https://elpa.nongnu.org/nongnu/x.html'],
  ['archive', 'melpa melpa-stable gnu nongnu'],
])('the method %s is inferred from the form of the remote', (method, remotes) => {
  for (const remote of remotes.split(' '))
    expect([remote, parse(`packages:\n  a: ${remote}`).packages.get('a').method]).toEqual([remote, method]);
});

test.each([
  ['remote: https://example.org/x-{version}.zip', 'needs a "version"'],
  ['remote: https://example.org/x.zip\n    branch: main', 'does not apply to a package whose method is url'],
  ['remote: https://example.org/x.zip\n    sha256: abc', 'must be 64 hexadecimal digits'],
  ['remote: melap\n    method: archive', 'did you mean "melpa"?'],
])('%s is refused', (entry, cause) => expect(() => parse(`packages:\n  a:\n    ${entry}`)).toThrow(cause));
