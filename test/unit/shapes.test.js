import { describe, expect, test } from 'vitest';
import { inferShape } from '../../src/adopt/match/infer-shape.js';
import { FileRules } from '../../src/content/file-rules.js';
import { mapFiles } from '../../src/content/map-files.js';
import { pathMapOf } from '../../src/content/path-map.js';
import { releasesOfAddress, toTemplate } from '../../src/sources/url/release-addresses.js';

const UPSTREAM = ['LICENSE', 'a.c', 'a.h', 'arm/neon.c', 'arm/deep/x.c', 'scripts/conf.h.prebuilt', 'test/a.c'];

function placesUnder(mapping, paths = UPSTREAM) {
  const files = paths.map((path) => ({ path, mode: '100644', id: path }));
  return Object.fromEntries(
    mapFiles(files, new FileRules(mapping, '1.2'), () => true).map(({ file, place }) => [place, file.path]),
  );
}

describe('"files"', () => {
  test.each([
    ['a file goes under its name', { 'arm/neon.c': './' }, { 'neon.c': 'arm/neon.c' }],
    ['a file is renamed', { 'scripts/conf.h.prebuilt': 'conf.h' }, { 'conf.h': 'scripts/conf.h.prebuilt' }],
    ['a folder keeps its layout', { 'arm/': 'x/' }, { 'x/neon.c': 'arm/neon.c', 'x/deep/x.c': 'arm/deep/x.c' }],
    ['a glob is anchored', { '*.[ch]': './' }, { 'a.c': 'a.c', 'a.h': 'a.h' }],
    ['a glob flattens', { 'arm/**/*.c': './' }, { 'neon.c': 'arm/neon.c', 'x.c': 'arm/deep/x.c' }],
    ['a named file wins its place', { '*.c': './', 'test/a.c': './' }, { 'a.c': 'test/a.c' }],
    ['a named file leaves its glob', { '*.[ch]': './', 'a.h': 'inc/' }, { 'a.c': 'a.c', 'inc/a.h': 'a.h' }],
  ])('%s', (_, mapping, places) => {
    expect(placesUnder(mapping)).toEqual(places);
  });

  test.each([
    ['two files for one place', { '**/a.c': './' }, /both a\.c and test\/a\.c/],
    ['a file where a folder goes', { 'a.c': 'x', 'arm/': 'x/' }, /both a\.c and the folder/],
    ['a folder under the name of a file', { arm: 'x' }, /is a folder/],
    ['a source that has moved', { 'src/neon.c': './' }, /nearest are arm\/neon\.c/],
  ])('refuses %s', (_, mapping, message) => {
    expect(() => placesUnder(mapping)).toThrow(message);
  });

  test("gives the user's new file a place upstream, and back", () => {
    const map = pathMapOf({ subdir: 'lib', files: { 'src/': './', 'include/a.h': 'a.h' } });
    expect(map.toUpstream('new.c')).toBe('lib/src/new.c');
    expect(map.toUpstream('a.h')).toBe('lib/include/a.h');
    expect(map.toVendored('lib/src/new.c')).toBe('new.c');
    expect(map.toVendored('lib/docs/x.md')).toBeUndefined();
  });
});

describe('the shape of a copy', () => {
  const upstream = ['LICENSE', 'docs/x.md', 'include/l.h', 'src/a.c', 'src/b.c', 'test/t.c'];
  const inPlace = (...paths) => Object.fromEntries(paths.map((path) => [path, path]));

  test.each([
    ['all of upstream', inPlace(...upstream), {}],
    ['all but a folder', inPlace(...upstream.slice(0, -1)), { exclude: ['/test/'] }],
    ['one folder', { 'a.c': 'src/a.c', 'b.c': 'src/b.c', LICENSE: 'LICENSE' }, { subdir: 'src' }],
    ['no licence', { 'a.c': 'src/a.c', 'b.c': 'src/b.c' }, { subdir: 'src', exclude: ['/LICENSE'] }],
    [
      'two folders, flattened',
      { 'a.c': 'src/a.c', 'b.c': 'src/b.c', 'l.h': 'include/l.h', LICENSE: 'LICENSE' },
      { files: ['include/l.h', 'src/'] },
    ],
    ['a picked file', { 'src/a.c': 'src/a.c', LICENSE: 'LICENSE' }, { files: { 'src/a.c': 'src/' } }],
    ['a renamed file', { 'x.h': 'include/l.h', LICENSE: 'LICENSE' }, { files: { 'include/l.h': 'x.h' } }],
  ])('%s', (_, sources, shape) => {
    expect(inferShape(new Map(Object.entries(sources)), upstream, { shared: false })).toEqual(shape);
  });
});

test.each([
  ['https://github.com/o/n', '/releases/download/v3.11.2/json.hpp', '/releases/download/{tag}/json.hpp'],
  ['https://github.com/o/n', '/releases/download/v1.3/n-1.3.tar.gz', '/releases/download/{tag}/n-{version}.tar.gz'],
  ['https://github.com/o/n', '/archive/refs/tags/v1.3.zip', '/archive/refs/tags/{tag}.zip'],
  ['https://codeberg.org/o/n', '/archive/1.3.tar.gz', '/archive/{tag}.tar.gz'],
  ['https://gitlab.com/g/sub/n', '/-/archive/v1.3/n-v1.3.tar.gz', '/-/archive/{tag}/n-{tag}.tar.gz'],
])('%s%s becomes a template that knows its repository', (repository, concrete, template) => {
  expect(toTemplate(repository + concrete).remote).toBe(repository + template);
  expect(releasesOfAddress(repository + template)).toBe(repository);
});

test("a branch's archive is no release", () => {
  expect(toTemplate('https://github.com/o/n/archive/refs/heads/v2.zip')).toBeUndefined();
});
