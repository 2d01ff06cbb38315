import { expect, test } from 'vitest';
import { listReleases } from '../../src/versions/list-releases.js';
import { afterRestart, pickRelease } from '../../src/versions/pick-release.js';
import { isPrerelease } from '../../src/versions/version.js';

const QUARTER = 91 * 86_400;

/** The tags are given oldest first, a quarter of a year apart. */
function choose(text, parts = []) {
  const tags = text.split(' ');
  const dateOf = ({ tag }) => tags.indexOf(tag) * QUARTER;
  const options = { names: { whole: ['pkg'], parts }, accept: ({ version }) => !isPrerelease(version), dateOf };
  const { release, rivals } = afterRestart(pickRelease(listReleases(tags), options), dateOf);
  return [release, ...rivals].map(({ tag }) => tag).join(' or ');
}

test.each([
  ['an abandoned scheme', '2020-01-15 2020-06-29 sdk-1.1 sdk-1.2 sdk-1.3 sdk-1.4 sdk-1.5', 'sdk-1.5'],
  ['an abandoned prefix', 'pkg-7.0 pkg-7.1 new-1.0 new-1.1 new-1.2 new-1.3 new-1.4', 'new-1.4'],
  ['a restart', 'v1.0 v2.0 v3.0 v4.0 v0.15 v0.16 v0.17', 'v0.17'],
  ['a restart under another prefix', 'v1.0 v2.0 v3.0 release-1.0 release-1.1 release-1.2', 'release-1.2'],
  ['an old line that is kept up', 'v4.0 v4.1 v5.0 v4.2 v5.1 v4.2.1 v4.2.2 v4.2.3 v4.2.4 v4.2.5', 'v5.1'],
  ['an old line that outlives the new', 'v1.0 v2.0 v1.1 v1.2 v1.3 v1.4 v1.5', 'v2.0 or v1.5'],
  ['odd minors, by their dates', '2.0.0 2.1.0 2.0.1 2.1.1 2.2.0 2.3.0 2.2.1 2.3.1 2.4.0 2.5.0 2.4.1 2.5.1', '2.4.1'],
  ['odd minors, by their numbers', '1.0.0 1.1.1 1.1.90 1.2.0 1.3.1 1.3.90 1.4.0 1.5.1', '1.4.0'],
  ['plain minors', '2.0.0 2.0.1 2.1.0 2.1.1 2.2.0 2.2.1 2.3.0 2.3.1 2.4.0 2.4.1 2.5.0', '2.5.0'],
  ['minors that are all kept up', '2.0.0 2.1.0 2.0.1 2.2.0 2.1.1 2.3.0 2.2.1 2.4.0 2.3.1 2.5.0 2.4.1', '2.5.0'],
  ['a monorepo with no main series', 'flac-0.1 wav-0.1 flac-0.2 wav-0.2', 'wav-0.2 or flac-0.2'],
  ['a component beside the main series', 'v1.0 chart-1.0 v1.1 chart-1.1 chart-1.2', 'v1.1'],
])('%s', (_, tags, chosen) => {
  expect(choose(tags)).toBe(chosen);
});

test.each([
  ['flac-0.1 wav-0.1 flac-0.2 wav-0.2', 'flac', 'flac-0.2'],
  ['@a/cli@1.0 @a/git@1.0 @a/cli@1.1 @a/git@1.1', 'cli', '@a/cli@1.1'],
])("among %s, a word of the package's name, %s, picks %s", (tags, word, chosen) => {
  expect(choose(tags, [word])).toBe(chosen);
});
