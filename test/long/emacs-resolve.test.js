import { describe, expect, test } from 'vitest';
import { emacsWorld, library, versions } from '../support/elisp.js';
import { actions, warningCodes } from '../support/world.js';

test('a package stays when another one provides a library of its name', async () => {
  const { host, publish, declare } = await emacsWorld();
  const foo = publish('foo');
  await declare({ foo: 'github:o/foo', foo2: 'github:o/foo' }).apply();
  foo.issue('2.0');
  expect(actions(await host.plan('--upgrade', 'foo'))).toEqual(['upgrade foo']);
});

describe('minimums', () => {
  test('an undeclared dependency with no release that is new enough goes to its branch, until there is one', async () => {
    const { host, publish, declare } = await emacsWorld();
    publish('app', { '1.0': '(dep "2.0")' });
    const dep = publish('dep');
    dep.push({ 'dep.el': library('dep', { version: '2.0' }) });
    expect(await declare(['app', 'dep']).plan()).toMatchObject({
      warnings: [{ code: 'min-version', message: 'app v1.0 needs dep >= 2.0, but dep is 1.0' }],
    });
    expect(warningCodes(await declare(['app']).apply())).toEqual(['branch-tip']);
    expect(await host.plan('--upgrade')).toMatchObject({ changes: [], warnings: [] });
    dep.issue('2.1');
    await host.apply('--upgrade');
    expect(versions(host)).toEqual({ app: 'v1.0', dep: 'v2.1' });
  });

  test('an untagged commit with no header counts as its nearest tag', async () => {
    const { publish, declare } = await emacsWorld();
    publish('app', { '1.0': '(dep "1.0")' });
    publish('dep').push({ 'dep.el': library('dep') });
    const host = declare({ app: null, dep: { update: 'unstable' } });
    expect([(await host.apply()).warnings, host.lock.dep.nearestTag]).toEqual([[], 'v1.0']);
  });
});
