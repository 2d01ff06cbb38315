import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { changesNamedIn } from '../../src/apply/commits/messages.ts';
import { chooseRollback } from '../../src/ops/rollback/choose-rollback.ts';

/** Each package is "VERSION:TREE". With no version its files are there, and the lock does not have it. */
function snapshot(packages) {
  const rows = Object.entries(packages).map(([name, state]) => [name, ...state.split(':')]);
  return {
    lock: new Map(rows.filter(([, version]) => version).map(([name, version]) => [name, { path: name, version }])),
    places: new Map(rows.map(([name, , tree]) => [name, { path: name, tree }])),
  };
}

function shown(wanted) {
  return Object.fromEntries(
    [...wanted].map(([name, { entry, files }]) => [name, `${entry?.version ?? ''}:${files?.tree ?? ''}`]),
  );
}

function lastApply(before, after, today, named) {
  return shown(
    chooseRollback(snapshot(before), { kind: 'apply', after: snapshot(after), today: snapshot(today), named }),
  );
}

test('back to a revision, each package is as it was then', () => {
  const wanted = chooseRollback(snapshot({ a: '1:x', b: '1:y', adopted: ':z' }), {
    kind: 'revision',
    names: ['a', 'adopted', 'new'],
  });
  expect(shown(wanted)).toEqual({ a: '1:x', adopted: ':z', new: ':' });
});

describe('taking back the last apply', () => {
  test.each([
    ['an upgrade, and the edits since', { a: '1:x' }, { a: '2:y' }, { a: '2:z' }, ['a'], { a: '1:x' }],
    ['an install', {}, { a: '1:x' }, { a: '1:x' }, ['a'], { a: ':' }],
    ['a removal', { a: '1:x' }, {}, {}, ['a'], { a: '1:x' }],
    ['a reinstall', { a: '1:mine' }, { a: '1:x' }, { a: '1:x' }, ['a'], { a: '1:mine' }],
    ['a reinstall that no message names', { a: '1:mine' }, { a: '1:x' }, { a: '1:x' }, [], { a: '1:mine' }],
    ['an adoption, without the edits since', { a: ':x' }, { a: '1:x' }, { a: '1:later' }, ['a'], { a: ':later' }],
    [
      'not edits that were squashed into it',
      { a: '1:x', b: '1:x' },
      { a: '2:y', b: '1:mine' },
      {},
      ['a'],
      { a: '1:x' },
    ],
    ['not edits in it where it names nothing', { a: '1:x', b: '1:x' }, { a: '2:y', b: '1:mine' }, {}, [], { a: '1:x' }],
    [
      'not what came after it',
      { a: '1:x', b: '1:x' },
      { a: '2:y', b: '1:x' },
      { a: '2:y', b: '2:z' },
      ['a'],
      { a: '1:x' },
    ],
  ])('%s', (_, before, after, today, named, expected) =>
    expect(lastApply(before, after, today, named)).toEqual(expected),
  );

  test('gives a package that became shared its whole folder again', () => {
    const [before, after] = [snapshot({ a: '1:x' }), snapshot({ a: '2:x' })];
    after.places.get('a').files = [];
    const wanted = chooseRollback(before, { kind: 'apply', after, today: after, named: ['a'] });
    expect(wanted.get('a').files.files).toBeUndefined();
  });

  const state = fc.dictionary(fc.constantFrom('a', 'b', 'c'), fc.constantFrom('1:x', '1:y', '2:x', '2:y'));

  test('restores every entry that it changed, and no package that it left alone', () => {
    fc.assert(
      fc.property(state, state, state, fc.subarray(['a', 'b', 'c']), (before, after, today, named) => {
        const wanted = lastApply(before, after, today, named);
        for (const name of ['a', 'b', 'c']) {
          if (before[name] === after[name]) expect(wanted).not.toHaveProperty(name);
          if (before[name]?.[0] !== after[name]?.[0]) expect(wanted[name].split(':')[0]).toBe(before[name]?.[0] ?? '');
        }
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});

test.each([
  ['Reworded\n\nEspalier-Step: 1/1\nEspalier-Change: reinstall my lib', ['reinstall my lib']],
  [
    'Squashed commit of the following:\n\n    Espalier-Change: upgrade a\n    Espalier-Change: remove b',
    ['upgrade a', 'remove b'],
  ],
  ['Reinstall b v1\n\nEspalier-Step: 1/1\nEspalier-Change: move a', ['move a']],
  ['Reinstall a v1.0\n\nEspalier-Step: 1/1', ['reinstall a']],
  ['Reinstall a v1.0 (#12)\n\nEspalier-Step: 1/1', ['reinstall a']],
  ['Tidy\n\n* Update a v1.0\n\nEspalier-Step: 1/1', ['update a']],
  ['Update a dependency', []],
])('the message %j names %j', (message, expected) => {
  expect(changesNamedIn(message.split('\n')).map(({ action, name }) => `${action} ${name}`)).toEqual(expected);
});
