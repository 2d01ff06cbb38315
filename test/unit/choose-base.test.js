import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chooseBase } from '../../src/adopt/choose-base.ts';

const at = (base, distance) => ({ base, distance });

test.each([
  ['nothing', {}, undefined],
  [
    'a record that the copy equals, over all else',
    { stated: 's', recorded: [at('r', 3), at('e', 0)] },
    ['e', 'certain'],
  ],
  [
    "the user's word, over an equal version",
    { stated: 's', searched: { exact: 'x', likeliest: 'x' } },
    ['s', 'stated'],
  ],
  ["the user's word, where upstream cannot be searched", { stated: 's' }, ['s', 'stated']],
  ["not the user's word, where nothing resembles the copy", { stated: 's', searched: {} }, undefined],
  [
    'an equal version, over a record',
    { recorded: [at('r', 1)], searched: { exact: 'x', likeliest: 'x' } },
    ['x', 'certain'],
  ],
  ['a record, over a guess', { recorded: [at('r', 90)], searched: { likeliest: 'l' } }, ['r', 'recorded']],
  ['the closest record', { recorded: [at('far', 9), at('near', 2)] }, ['near', 'recorded']],
  ['the most trusted of equal records', { recorded: [at('first', 2), at('second', 2)] }, ['first', 'recorded']],
  ['a guess, over what upstream denies', { searched: { likeliest: 'l' }, unconfirmed: 'u' }, ['l', 'likeliest']],
  ['the lock, for want of anything else', { searched: {}, unconfirmed: 'u' }, ['u', 'unconfirmed']],
])('%s', (_, evidence, expected) => {
  expect(chooseBase({ recorded: [], ...evidence })).toEqual(expected && { base: expected[0], reason: expected[1] });
});

const maybe = (base) => fc.constantFrom(base, undefined);
const known = fc.record({
  stated: maybe('s'),
  recorded: fc.array(fc.record({ base: fc.constantFrom('r1', 'r2'), distance: fc.nat(2) })),
  unconfirmed: maybe('u'),
});
const searched = fc.record({ exact: maybe('x'), likeliest: maybe('l') });

test('no search changes a choice that was certain without one', () => {
  fc.assert(
    fc.property(known, searched, (evidence, found) => {
      const early = chooseBase(evidence);
      if (early?.reason === 'certain') expect(chooseBase({ ...evidence, searched: found })).toEqual(early);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('a guess never outranks what is recorded', () => {
  fc.assert(
    fc.property(known, searched, (evidence, found) => {
      if (evidence.recorded.length > 0)
        expect(['l', 'u']).not.toContain(chooseBase({ ...evidence, searched: found }).base);
    }),
    { seed: 1, numRuns: 300 },
  );
});
