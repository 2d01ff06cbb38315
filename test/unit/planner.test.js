import { expect, test } from 'vitest';
import { planChanges } from '../../src/plan/plan-changes.ts';
import { serialiseLock } from '../../src/state/lock.ts';

const entry = (name, fields) => ({
  method: 'git',
  remote: 'r',
  path: name,
  version: 'v1',
  commit: 'c1',
  tree: 't1',
  ...fields,
});
const lockOf = (packages) => new Map(Object.entries(packages).map(([name, fields]) => [name, entry(name, fields)]));

function plan(before, after, more = {}) {
  const installed = new Map(
    [...lockOf(before)].map(([name, locked]) => [
      name,
      { entry: locked, committed: { path: name, tree: 't1' }, checkout: name },
    ]),
  );
  return planChanges({ installed, desired: lockOf(after), folder: '', ...more }).map(
    ({ action, name }) => `${action} ${name}`,
  );
}

test.each([
  [{}, []],
  [{ version: 'v2', commit: 'c2' }, ['upgrade a']],
  [{ version: 'v2', commit: 'c2', path: 'b' }, ['upgrade a']],
  [{ version: undefined, commit: 'c2' }, ['upgrade a']],
  [{ path: 'b' }, ['move a']],
  [{ remote: 'fork', commit: 'c2' }, ['update a']],
  [{ exclude: ['x'], tree: 't2' }, ['update a']],
  [{ requires: {} }, []],
])('a change to %j is %j', (fields, expected) => expect(plan({ a: {} }, { a: fields })).toEqual(expected));

test('removals come first, dependents first; then dependencies first; ties by name', () => {
  const before = { 'old-a': {}, 'old-z': { requires: { 'old-a': '*' } }, kept: { requires: { z: '*' } } };
  const after = { a: { requires: { kept: '*' } }, b: {}, kept: before.kept, z: {} };
  expect(plan(before, after)).toEqual(['remove old-z', 'remove old-a', 'install b', 'install z', 'install a']);
});

test('a cycle goes by name, before what needs it', () => {
  expect(plan({}, { a: { requires: { y: '*' } }, y: { requires: { x: '*' } }, x: { requires: { y: '*' } } })).toEqual([
    'install x',
    'install y',
    'install a',
  ]);
});

test('a package cannot go inside one that stays', () => {
  expect(() => plan({ a: {} }, { a: {}, b: { path: 'a/b' } })).toThrow('is inside another package');
});

test('the lock is sorted by name, with one field a line, whatever order it was built in', () => {
  const text = serialiseLock(lockOf({ b: { requires: { z: '1', a: '2' } }, 10: {}, 9: {} }));
  expect([...text.matchAll(/^ {4}"(\w+)"/gm)].map((match) => match[1])).toEqual(['10', '9', 'b']);
  expect(text).toContain(
    '"tree": "t1",\n      "requires": {\n        "a": "2",\n        "z": "1"\n      }\n    }\n  }\n}\n',
  );
});
