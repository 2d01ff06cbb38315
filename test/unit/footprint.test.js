import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lockedFootprint } from '../../src/state/check-values.ts';
import { Footprint } from '../../src/support/footprint.ts';

test.each([
  [{ folder: 'a/b' }, 'a/b', true],
  [{ folder: 'a/b' }, 'a/b/c/d', true],
  [{ folder: 'a/b' }, 'a/bc', false],
  [{ folder: 'a/b' }, 'a', false],
  [{ folder: '.' }, 'a/b', true],
  [{ files: ['a/b'] }, 'a/b', true],
  [{ files: ['a/b'] }, 'a/c', false],
  [{ files: ['a/b'] }, 'a/b/own', false],
])('%j contains %s: %s', (area, path, expected) => {
  expect(Footprint.of([area]).contains(path)).toBe(expected);
});

test.each([
  ['', { path: 'vendor/u' }, ['vendor/u']],
  ['app', { path: '../src', owned: ['a.c', 'é/b.c'] }, ['src/a.c', 'src/é/b.c']],
  ['', { path: '.', owned: ['a.c'] }, ['a.c']],
])('beside a manifest in "%s", %j owns %j', (folder, entry, paths) => {
  expect(lockedFootprint(folder, [entry]).paths).toEqual(paths);
});

const path = fc.array(fc.constantFrom('a', 'b', 'ab'), { minLength: 1, maxLength: 3 }).map((names) => names.join('/'));
const areas = fc.array(fc.oneof(fc.record({ folder: path }), fc.record({ files: fc.array(path) })), { maxLength: 3 });

test('a footprint contains what any of its areas does', () => {
  fc.assert(
    fc.property(areas, path, (some, file) => {
      const inOne = some.some((area) => area.files?.includes(file) ?? `${file}/`.startsWith(`${area.folder}/`));
      expect(Footprint.of(some).contains(file)).toBe(inOne);
    }),
    { seed: 1 },
  );
});

test('minus is the difference of sets, however it is nested', () => {
  fc.assert(
    fc.property(areas, areas, areas, path, (first, second, third, file) => {
      const [a, b, c] = [first, second, third].map(Footprint.of);
      const [inA, inB, inC] = [a, b, c].map((each) => each.contains(file));
      expect(a.minus(b).minus(c).contains(file)).toBe(inA && !inB && !inC);
      expect(a.minus(b.minus(c)).contains(file)).toBe(inA && !(inB && !inC));
    }),
    { seed: 2, numRuns: 300 },
  );
});
