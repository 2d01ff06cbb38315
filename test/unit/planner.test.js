import { describe, expect, test } from 'vitest';
import { recordingChange, restoringChange } from '../../src/plan/decide/given-state.ts';
import { asLocked, checkClaims, planChanges } from '../../src/plan/decide/plan-changes.ts';
import { ABSENT, standingOf } from '../../src/plan/standing.ts';
import { serialiseLock } from '../../src/state/lock/lock.ts';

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
    [...lockOf(before)].map(([name, locked]) => [name, asLocked(locked, standingOf({ path: name, tree: 't1' }))]),
  );
  return planChanges({ installed, desired: lockOf(after), ...more }).map(({ action, name }) => `${action} ${name}`);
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
  expect(() => checkClaims(lockOf({ a: {}, b: { path: 'a/b' } }), '')).toThrow('is inside another package');
});

test('the lock is sorted by name, with one field a line, whatever order it was built in', () => {
  const text = serialiseLock(lockOf({ b: { requires: { z: '1', a: '2' } }, 10: {}, 9: {} }));
  expect([...text.matchAll(/^ {4}"(\w+)"/gm)].map((match) => match[1])).toEqual(['10', '9', 'b']);
  expect(text).toContain(
    '"tree": "t1",\n      "requires": {\n        "a": "2",\n        "z": "1"\n      }\n    }\n  }\n}\n',
  );
});

describe('a package with local edits', () => {
  const installed = new Map([['a', asLocked(entry('a'), standingOf({ path: 'a', tree: 'edited' }))]]);
  const decide = (desired, more) => planChanges({ installed, desired: lockOf(desired), ...more });

  test('needs nothing while the lock stands', () => {
    expect(decide({ a: {} })).toEqual([]);
  });

  test('keeps them through an upgrade', () => {
    const [change] = decide({ a: { version: 'v2', tree: 't2' } });
    expect(change).toMatchObject({ action: 'upgrade', localEdits: true });
    expect(change.discardsEdits).toBeUndefined();
  });

  test('is marked as losing them in a removal', () => {
    expect(decide({})).toMatchObject([{ action: 'remove', discardsEdits: true }]);
  });

  test('is marked as losing them in a reinstall', () => {
    expect(decide({ a: {} }, { reinstall: new Set(['a']) })).toMatchObject([
      { action: 'reinstall', discardsEdits: true },
    ]);
  });
});

describe('a lock that is wrong about what a shared package owns', () => {
  const locked = entry('a', { shared: true, owned: ['x'] });
  const found = { ...asLocked(locked, standingOf({ path: 'a', tree: 't1' })), owned: ['x', 'y'] };
  const input = { installed: new Map([['a', found]]), desired: new Map([['a', locked]]) };

  test('is mended', () => {
    expect(planChanges(input)).toMatchObject([
      { action: 'update', reason: 'changed ownership', to: { owned: ['x', 'y'] } },
    ]);
  });

  test('waits while other packages are the targets', () => {
    expect(planChanges({ ...input, targets: new Set(['b']) })).toEqual([]);
  });
});

describe('a missing folder', () => {
  const input = { installed: new Map([['a', asLocked(entry('a'), ABSENT)]]), desired: lockOf({ a: {} }) };

  test('is restored', () => {
    expect(planChanges(input)).toMatchObject([{ action: 'reinstall', restore: true }]);
  });

  test('waits while other packages are the targets', () => {
    expect(planChanges({ ...input, targets: new Set(['b']) })).toEqual([]);
  });
});

describe('going to a given state', () => {
  const files = { path: 'a', tree: 't1' };
  const now = asLocked(entry('a', { version: 'v2' }), standingOf(files));

  test.each([
    ['v1', 'downgrade'],
    ['v10', 'upgrade'],
  ])('from v2 to %s is the same action in a rollback and in a repair', (version, action) => {
    const wanted = { entry: entry('a', { version }), files };
    expect(restoringChange('a', now, wanted).action).toBe(action);
    expect(recordingChange('a', now.entry, wanted).action).toBe(action);
  });

  test('a rollback to an untagged commit is a downgrade', () => {
    expect(restoringChange('a', now, { entry: entry('a', { version: undefined, commit: 'c0' }), files }).action).toBe(
      'downgrade',
    );
  });

  test('a rollback of the files alone is an update', () => {
    expect(restoringChange('a', now, { entry: now.entry, files: { path: 'a', tree: 't0' } }).action).toBe('update');
  });

  test('a package that is in that state has no change', () => {
    expect(restoringChange('a', now, { entry: now.entry, files })).toBeUndefined();
  });
});
