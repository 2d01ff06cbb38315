import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseConstraint, satisfies } from '../../src/versions/constraint.ts';
import { compareReleases, listReleases } from '../../src/versions/list-releases.ts';
import { parseTag, versionOf } from '../../src/versions/parse-tag.ts';
import { pickRelease } from '../../src/versions/pick-release.ts';
import { compareVersions, isPrerelease } from '../../src/versions/version.ts';

/** The tags are given oldest first, a month apart. */
function newest(text, names = ['pkg'], dateOf = (tags, tag) => tags.indexOf(tag) * 2_600_000) {
  const tags = text.split(' ');
  return pickRelease(listReleases(tags), {
    names: { whole: names },
    accept: ({ version }) => !isPrerelease(version),
    dateOf: ({ tag }) => dateOf(tags, tag),
  }).release?.tag;
}

describe('the newest stable release', () => {
  test.each([
    ['v1.9 v1.10 v2.0-rc1 v2.0.0-beta.2 2.0a1', 'v1.10'],
    ['tool-8_9_1 tool-8_21_0 tiny-tool-8_30_0 rc-8_22_0-1', 'tool-8_21_0'],
    ['V1_0 V19981122 V19990425 V20000512 R_1_95_0 R_2_8_3', 'R_2_8_3'],
    ['release-2.0.22-stable release-2.1.12-stable release-2.2.1-alpha', 'release-2.1.12-stable'],
    ['30.1.0.1 31.0.0.1 31.0.0.2', '31.0.0.2'],
    ['3.6b 3.7 3.7a 3.7c', '3.7c'],
    ['Lib_1_0_2z Lib_1_0_2za', 'Lib_1_0_2za'],
    ['20220710 20231224', '20231224'],
    ['2024a 2024b', '2024b'],
    ['r61 r62', 'r62'],
    ['r129 r130 r131 v1.7.3', 'v1.7.3'],
    ['1.8 1.9 2023.1 2024.2 2024.3 1.9.1', '2024.3'],
    ['2019.1 2020.1 2020.2 1.0 1.1', '1.1'],
    ['release-3.0 release-3.1 release-3.2 v1.0 v1.1', 'v1.1'],
    ['release_11_92 release_12_1 tex-14.0.7 tex-14.1.2', 'tex-14.1.2'],
    ['0.3.0 216-0 216-1 0.4.9', '0.4.9'],
    ['v0.1 v9.9.9 v0.2 v0.3', 'v0.3'],
    ['1.8 1.9 2.1 v152 20140601', '2.1'],
    ['v1.9.0 v2.0.0 v1.9.1', 'v2.0.0'],
    ['v0.14.7 v0.14.8 v15.0.0 v0.14.9', 'v15.0.0'],
    ['v4.1.1 v4.1.2 v4', 'v4.1.2'],
    ['v2.0 chart-5.0 docs/v9.0', 'v2.0'],
    ['v1.0.0 v1.1.0 v2.0.0-0', 'v1.1.0'],
    ['7.1.1-9 7.1.1-20 7.1.1-21', '7.1.1-21'],
    ['v15.09 v15.09-1', 'v15.09-1'],
    ['pcre2-10.9 pcre2-10.42', 'pcre2-10.42'],
    ['V_9_5_P1 V_9_6_P1', 'V_9_6_P1'],
    ['issue-42 before-merge latest 1a2b3c4d', undefined],
  ])('%s', (tags, expected) => expect(newest(tags)).toBe(expected));

  test("the package's name picks its tags in a monorepo", () => {
    expect(newest('foo-1.9 foo-1.10-RC1 foo-1.10 bar-3.0', ['foo'])).toBe('foo-1.10');
  });

  test('with equal times, dotted versions win; with one scheme, no time is asked for', () => {
    expect(newest('20140601 20150101 v152 v153 1.8 1.9 2.1', [], () => 0)).toBe('2.1');
    expect(newest('1.0 1.1 v1.2 v2.0', [], () => expect.unreachable())).toBe('v2.0');
  });
});

describe('the order', () => {
  const tag = fc
    .tuple(
      fc.constantFrom('', 'v', 'rel_', 'foo-'),
      fc.array(fc.constantFrom('0', '1', '01', '2', '10', '20240101'), { minLength: 1, maxLength: 4 }),
      fc.constantFrom('.', '_'),
      fc.constantFrom(
        '',
        '',
        'a',
        'b',
        '-rc1',
        'rc2',
        '-rc.10',
        '-beta',
        '-alpha.1',
        '-1',
        '-git',
        '-foo',
        '+build',
        '-stable',
        'p1',
        'a-rc1',
      ),
    )
    .map(([prefix, parts, separator, suffix]) => parseTag(prefix + parts.join(separator) + suffix))
    .filter(Boolean);

  test('is total', () => {
    const property = fc.property(tag, tag, tag, (a, b, c) => {
      expect(compareReleases(a, b) + compareReleases(b, a)).toBe(0);
      expect(compareReleases(a, b) === 0).toBe(a.tag === b.tag);
      if (compareReleases(a, b) <= 0 && compareReleases(b, c) <= 0)
        expect(compareReleases(a, c)).toBeLessThanOrEqual(0);
    });
    fc.assert(property, { seed: 1, numRuns: 5000 });
  });

  test('gives the same choice whatever order the tags come in', () => {
    const property = fc.property(
      fc.uniqueArray(
        tag.map((release) => release.tag),
        { minLength: 1, maxLength: 12 },
      ),
      (tags) => {
        const dateOf = (_, name) => name.length;
        expect(newest(tags.toReversed().join(' '), [], dateOf)).toBe(newest(tags.join(' '), [], dateOf));
      },
    );
    fc.assert(property, { seed: 2, numRuns: 500 });
  });

  test('puts stages, letters and parts where people expect', () => {
    const sorted = '1.0-dev 1.0-alpha 1.0b2 1.0-rc1 1.0-rc10 1.0 1.0a 1.0.1 1.0.1.1 1.2 1.10'.split(' ');
    expect(sorted.toReversed().sort((a, b) => compareVersions(versionOf(a), versionOf(b)))).toEqual(sorted);
  });
});

test.each([
  ['1.3', 'v1.3 1.3.0 foo-1_3', '1.3.1 1.3a 1.3-rc1'],
  ['^1.3', '1.3 1.9.9.9 1.3c', '1.2.9 2.0 2.0-rc1 1.4-rc1'],
  ['~1.2.3', '1.2.3.1 1.2.9', '1.3'],
  ['1.x || 3.*', '1.0 3.5', '2.0'],
  ['>= 1.2, <2', '1.2 1.99', '1.1 2'],
  ['1.2 - 1.4', '1.2 1.4.7', '1.5'],
  ['>31.0.0.1', '31.0.0.2', '31.0.0.1'],
  ['^3.7b', '3.7c 3.8', '3.7a 4.0'],
  ['>=25.01', 'v25.01.0', 'v24.01.1'],
  ['^1.91.0-docking', 'v1.91.0-docking v1.92.1-docking', 'v1.92.1 v2.0.0-docking v1.92.0-rc1'],
  ['>=2.0.0-rc1', '2.0.0-rc2 2.1', '2.0.0-beta 2.1.0-rc1'],
])('%s allows %s and not %s', (text, allowed, refused) => {
  const fits = (tag) => satisfies({ tag, version: versionOf(tag) }, parseConstraint(text), false);
  expect(`${allowed} ${refused}`.split(' ').filter(fits).join(' ')).toBe(allowed);
});
