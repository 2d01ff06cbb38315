import { describe, expect, test } from 'vitest';
import { versionsNamedIn } from '../../src/adopt/match/releases-to-try.ts';
import { accessTo } from '../../src/sources/npm/ask-npm.ts';
import { parseNpmPage } from '../../src/sources/npm/npm-page.ts';
import { npmRegistry } from '../../src/sources/npm/npm-registry.ts';
import { parsePipConfig } from '../../src/sources/pypi/pip-config.ts';
import { pypiRegistry } from '../../src/sources/pypi/pypi-registry.ts';
import { parseSimplePage } from '../../src/sources/pypi/simple-page.ts';
import { placesInWheel } from '../../src/sources/pypi/wheel.ts';
import { nextRelease } from '../../src/sources/registry/choose-published.ts';
import { unmetRequirements } from '../../src/sources/registry/notes-on-published.ts';
import { versionInAddress } from '../../src/sources/url/url-forms.ts';
import { parseConstraint } from '../../src/versions/constraint.ts';

const PAGE = 'https://index.example/simple/lib/';

function next(registry, catalogue, { version, prerelease = false, held }) {
  const spec = { constraint: version && parseConstraint(version), prerelease, minReleaseAge: 0 };
  return nextRelease(registry, catalogue, { spec, held: held && { version: held } }).release?.version;
}

function releasesOf(...links) {
  const anchors = links.map((link) => `<a href=${link}>file</a>`);
  return parseSimplePage(anchors.join(''), PAGE, 'lib');
}

describe('the release that npm offers', () => {
  const all = ['1.9.0', '1.10.0', '2.0.0', '2.1.0-rc.1', '2.1.0-rc.10', '2.1.0-rc.2', '0.0.0-nightly-9f2'];
  test.each([
    ['is the latest tag, below a higher release', '1.10.0', {}, '1.10.0'],
    ['is the latest tag, even on a pre-release', '2.1.0-rc.1', {}, '2.1.0-rc.1'],
    ['is the tag in a range that allows it', '1.10.0', { version: '>=1' }, '1.10.0'],
    ['is the highest in a range that does not', '1.9.0', { version: '^2' }, '2.0.0'],
    ['is no pre-release in a range of releases', '2.1.0-rc.1', { version: '^2' }, '2.0.0'],
    ['is the highest release where the tag is gone', '9.9.9', {}, '2.0.0'],
    ['is the highest of all with prerelease', '1.10.0', { prerelease: true }, '2.1.0-rc.10'],
    ['is never below the locked one', '1.10.0', { held: '2.0.0' }, undefined],
    ['is the pinned one', '2.0.0', { version: 'v1.9' }, '1.9.0'],
  ])('%s', (_, latest, policy, expected) => {
    const page = {
      'dist-tags': { latest },
      versions: Object.fromEntries(all.map((version) => [version, { dist: { tarball: PAGE } }])),
    };
    expect(next(npmRegistry, parseNpmPage(JSON.stringify(page), String), policy)).toBe(expected);
  });
});

describe('the release that an index offers', () => {
  test.each([
    ['a post-release is later', ['1.0', '1.0.post1', '1.0.post2.dev1', '1.1rc1'], {}, '1.0.post1'],
    ['an epoch outranks numbers', ['2024.1', '1!1.0'], {}, '1!1.0'],
    ['a range stays in the first epoch', ['2024.1', '1!0.5'], { version: '<2025' }, '2024.1'],
    ['a local part may have dots', ['1.0', '1.0+g1a.d2024'], {}, '1.0+g1a.d2024'],
    ['pre-releases alone are taken', ['0.1a1', '0.1b2', '0.1.dev9'], {}, '0.1b2'],
    ['a range has four parts', ['1.2.3.4', '1.2.3.10', '1.3'], { version: '~1.2' }, '1.2.3.10'],
    ['a pin is compared as pip does', ['1.0rc1', '1.0'], { version: '1.0.0-RC.1' }, '1.0rc1'],
    ['a yanked one is passed over', ['1.0', '1.1 yanked'], { version: '^1' }, '1.0'],
    ['a yanked one can be pinned', ['1.0', '1.1 yanked'], { version: '1.1' }, '1.1'],
  ])('%s', (_, versions, policy, expected) => {
    const links = versions.map((each) => each.replace(/^\S+/, 'lib-$&.tar.gz').replace('yanked', 'data-yanked'));
    expect(next(pypiRegistry, { releases: releasesOf(...links) }, policy)).toBe(expected);
  });
});

describe("a release's file", () => {
  const [pure, source, compiled] = ['lib-1.0-py3-none-any.whl', 'Lib-1.0.0.tar.gz', 'lib-1.0-cp312-abi3-win32.whl'];
  test.each([
    [[source, compiled, pure], pure],
    [[compiled, 'lib-1.0-py2-none-any.whl', source], source],
    [[compiled, 'lib-1.0-py3-none-win32.whl'], undefined],
    [[`${pure} data-yanked`, source], source],
    [['lib-1.0-py2-none-any.whl', 'lib-1.0-py2.py3-none-any.whl'], 'lib-1.0-py2.py3-none-any.whl'],
    [[pure, 'lib-1.0-10-py3-none-any.whl', 'lib-1.0-2-py3-none-any.whl'], 'lib-1.0-10-py3-none-any.whl'],
    [['lib-1.0.linux-x86_64.tar.gz', 'lib-extra-1.0.zip', 'lib-1.0-py2.7.egg', 'lib-1.0.zip'], 'lib-1.0.zip'],
    [[`file:///etc/${pure}`, source], source],
  ])('of %j is %s', (links, expected) => {
    expect(releasesOf(...links).map(({ files }) => files[0]?.name)).toEqual([expected]);
  });

  test("is found from the page's base, with its entities and its digest", () => {
    const html = '<BASE HREF="/x/"><A HREF="lib-1.0%2Bcpu.zip?a=1&amp;b=2#md5=abc" data-yanked="a &lt; b">';
    expect(parseSimplePage(html, PAGE, 'lib')).toMatchObject([
      {
        version: '1.0+cpu',
        caution: { kind: 'yanked', reason: 'a < b' },
        files: [{ url: 'https://index.example/x/lib-1.0%2Bcpu.zip?a=1&b=2', digest: { algorithm: 'md5', hex: 'abc' } }],
      },
    ]);
  });
});

test.each([
  ['<html><a href="/login">Sign in</a>', undefined],
  ['{"error":"no"}', undefined],
  ['{"meta":{"api-version":"2.0"},"files":[]}', undefined],
  ['{"meta":{"api-version":"1.4"},"files":[]}', []],
  ['<meta name="pypi:repository-version" content="1.0">', []],
])('the page %s has the releases %j', (text, expected) => {
  expect(parseSimplePage(text, PAGE, 'lib')).toEqual(expected);
});

test.each([
  ['a lone folder is stripped', { 'lib/__init__.py': '__init__.py', 'i/RECORD': undefined, 'i/LICENSE': 'LICENSE' }],
  ['a lone module stays', { 'six.py': 'six.py', 'i/licenses/AUTHORS.rst': 'AUTHORS.rst' }],
  ['two folders stay', { 'attr/a.py': 'attr/a.py', 'attrs/a.py': 'attrs/a.py', 'i/top_level.txt': undefined }],
  ['no licence replaces a file', { 'lib/license/a.py': 'license/a.py', 'i/LICENSE': 'licenses/LICENSE' }],
  ['a bundled licence keeps its folder', { 'lib/a.py': 'a.py', 'i/licenses/x/LICENSE': 'licenses/x/LICENSE' }],
  [
    'data loses its version',
    { 'lib-1.0.data/purelib/lib/a.py': 'a.py', 'lib-1.0.data/scripts/x': 'lib.data/scripts/x' },
  ],
])('in a wheel, %s', (_, expected) => {
  const inWheel = (path) => path.replace(/^i\//, 'lib-1.0.dist-info/');
  const places = placesInWheel(Object.keys(expected).map(inWheel));
  expect(Object.keys(expected).map((path) => places.get(inWheel(path)))).toEqual(Object.values(expected));
});

describe('requirements that no package meets', () => {
  test('of a wheel', () => {
    const needs = [
      'Idna (<4,>=2.5)',
      'url_lib[x]<3',
      'certifi>=1',
      'socks; extra == "socks"',
      'tomli; python_version<"3.11"',
    ];
    const metadata = `${needs.map((need) => `Requires-Dist: ${need}\r\n`).join('')}\r\nRequires-Dist: prose\r\n`;
    const lock = new Map([
      ['a', { method: 'pypi', remote: 'pypi:idna', version: '3.7' }],
      ['b', { method: 'pypi', remote: 'pypi:url-lib', version: '3.0' }],
      ['c', { method: 'git', remote: 'https://example.org/certifi.git', version: 'v2.0' }],
    ]);
    expect(unmetRequirements(pypiRegistry, pypiRegistry.requirementsIn(metadata), lock)).toEqual([
      'url_lib<3 (here: 3.0)',
      'tomli (if python_version<"3.11")',
    ]);
  });

  test('of a tarball', () => {
    const metadata = JSON.stringify({
      dependencies: { met: '^1.2', old: '^2', inside: '1', native: '1' },
      peerDependencies: { peer: '*', maybe: '*' },
      peerDependenciesMeta: { maybe: { optional: true } },
      optionalDependencies: { native: '1' },
      bundleDependencies: ['inside'],
    });
    const lock = new Map(
      ['met', 'old'].map((name) => [name, { method: 'npm', remote: `npm:${name}`, version: '1.3.0' }]),
    );
    expect(unmetRequirements(npmRegistry, npmRegistry.requirementsIn(metadata), lock)).toEqual([
      'peer@*',
      'old@^2 (here: 1.3.0)',
    ]);
  });
});

test.each([
  ['https://a.example/team/npm/lib', 'Bearer team'],
  ['https://a.example/files/lib.tgz', 'Bearer team'],
  ['https://b.example/lib.tgz', `Basic ${btoa('me:word')}`],
  ['https://c.example/lib.tgz', undefined],
  ['http://a.example/team/npm/lib', undefined],
  ['https://a.example:8443/team/npm/lib', undefined],
  ['https://a.example.org/team/npm/lib', undefined],
])('the login for %s is %s', (url, expected) => {
  const config = {
    '//a.example/team/:_authToken': 'team',
    '//c.example/:_authToken': `$\{UNSET}`,
    '//b.example/:username': 'me',
    '//b.example/:_password': btoa('word'),
    _auth: 'for no server',
  };
  expect(accessTo(new URL('https://a.example/team/npm'), config).authorizationFor(new URL(url))).toBe(expected);
});

test("pip's settings are read as Python reads them", () => {
  const text =
    '; note\r\n[global]\r\n  Index_URL: http://a/#x\r\n  extra-index-url =\r\n    b\r\n\r\n    c\r\n[install]\r\nx=1';
  expect(Object.fromEntries(parsePipConfig(text))).toEqual({
    'global.index-url': 'http://a/#x',
    'global.extra-index-url': '\nb\nc',
    'install.x': '1',
  });
});

test.each([
  ['https://example.org/jquery/-/jquery-3.5.1.tgz', '3.5.1'],
  ['https://example.org/select2-4.1.0-rc.0.tgz?v=1.2', '4.1.0-rc.0'],
  ['https://example.org/1.0.0/jquery-3.5.1.min.js', '3.5.1'],
  ['https://example.org/npm/htmx.org@1.9.10/dist/htmx.js', '1.9.10'],
  ['https://example.org/archive/v1.2.tar.gz', '1.2'],
  ['https://example.org/openssl-1.1.1w.tar.gz', '1.1.1w'],
  ['dl/tool_1.2-linux-x86_64.7z', '1.2'],
  ['https://127.0.0.1/api/v2.0/python3.11.2.zip', undefined],
  ['/home/1.2.3/sqlite-3460000.zip', undefined],
])('%s names the version %s', (remote, expected) => {
  expect(versionInAddress(remote)).toBe(expected);
});

test('a copy names a version surely in its header or as its version, and otherwise in passing', () => {
  const text = `/* lib-3.5.1.min.js */${' '.repeat(200)}since 1.0.0; 11.2.0; 1.2.0.7; version: "2.0.0-rc.1"`;
  const known = new Set(['3.5.1', '1.0.0', '1.2.0', '2.0.0', '2.0.0-rc.1']);
  expect(Object.fromEntries(versionsNamedIn(text, known))).toEqual({ '3.5.1': 2, '1.0.0': 1, '2.0.0-rc.1': 2 });
});

test.each([
  [npmRegistry, '3.7', '3.7.x'],
  [npmRegistry, '3.7.1', '3.7.1'],
  [pypiRegistry, '3.7', '3.7'],
  [pypiRegistry, '~=1.4.2', '>=1.4.2 1.4.x'],
])('on the command line, $0.title reads $1 as $2', (registry, typed, expected) => {
  expect(registry.typedVersion(typed)).toBe(expected);
});
