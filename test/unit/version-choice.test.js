import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { REQUEST_RULES } from '../../src/sources/git/choose-release.js';
import { SCHEME_RULES } from '../../src/versions/best-scheme.js';
import { DEVELOPMENT_RULES } from '../../src/versions/development-lines.js';
import { listReleases } from '../../src/versions/list-releases.js';
import { OWN_TAG_RULES } from '../../src/versions/own-releases.js';
import { afterRestart, pickRelease, RESTART_RULES } from '../../src/versions/pick-release.js';
import { isPrerelease } from '../../src/versions/version.js';

const QUARTER = 91 * 86_400;

/** The tags are given oldest first, a quarter of a year apart. The choice is made a year after the last. */
function choose(text, parts = []) {
  const tags = text.split(' ');
  const dateOf = ({ tag }) => tags.indexOf(tag) * QUARTER;
  const now = (tags.length + 3) * QUARTER;
  const options = { names: { whole: ['pkg'], parts }, accept: ({ version }) => !isPrerelease(version), dateOf };
  const choice = pickRelease(listReleases(tags), options);
  const { release, rivals } = afterRestart({ choice, releasedAt: dateOf(choice.release), now, dateOf });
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
  ['a lone number below', 'v8.0 v8.1 r7', 'v8.1'],
  ['a lone number above', '1.0 1.1 20200101', '1.1'],
  ['one tag far above', 'v1.0 v1.1 v1.2 v99.0', 'v1.2'],
  ['an added prefix', 'v1.0 v1.1 new-1.2 new-1.3', 'new-1.3'],
  ['a component beside the main series', 'v1.0 chart-1.0 v1.1 chart-1.1 chart-1.2', 'v1.1'],
])('%s', (_, tags, chosen) => {
  expect(choose(tags)).toBe(chosen);
});

test.each([
  ['flac-0.1 wav-0.1 flac-0.2 wav-0.2', 'flac', 'flac-0.2'],
  ['api-1.0 v3.0 api-1.1 api-1.2 api-1.3 api-1.4 api-1.5', 'api', 'api-1.5'],
  ['@a/cli@1.0 @a/git@1.0 @a/cli@1.1 @a/git@1.1', 'cli', '@a/cli@1.1'],
])("among %s, a word of the package's name, %s, picks %s", (tags, word, chosen) => {
  expect(choose(tags, [word])).toBe(chosen);
});

test('a restart is not looked for until the highest release is half a year old', () => {
  const tags = ['v1.0', 'v2.0', 'v3.0', 'v0.15', 'v0.16', 'v0.17'];
  const dateOf = ({ tag }) => tags.indexOf(tag);
  const choice = pickRelease(listReleases(tags), { names: { whole: [] }, accept: () => true, dateOf });
  const chosenAt = (now) => afterRestart({ choice, releasedAt: dateOf(choice.release), now, dateOf }).release.tag;
  expect(chosenAt(QUARTER)).toBe('v3.0');
  expect(chosenAt(3 * QUARTER)).toBe('v0.17');
});

test('the manual names the rules, in their order', () => {
  const manual = readFileSync(new URL('../../docs/versions.md', import.meta.url), 'utf8');
  const rules = [...REQUEST_RULES, ...OWN_TAG_RULES, ...SCHEME_RULES, ...DEVELOPMENT_RULES, ...RESTART_RULES];
  expect(manual.match(/(?<=^\| _)[^_]+/gm)).toEqual(rules.map(({ name }) => name));
});
