import { expect, test } from 'vitest';
import { actions, installed } from '../support/world.js';

test('--dry-run prints a plan and changes nothing, and --expect applies that plan or none', async () => {
  const { world, lib, host, declare } = await installed();
  declare({}, { policy: { audit: true } });
  lib.release('v1.1');
  const command = ['set', 'lib', 'version', '>=1.1'];
  const before = host.snapshot();
  const plan = await host.json(...command, '--dry-run', '--diff');
  expect(host.snapshot()).toEqual(before);
  expect(plan.changes).toMatchObject([{ action: 'upgrade', audit: true, diff: expect.stringContaining('+v1.1') }]);
  expect((await host.refused(...command, '--dry-run', '--no-apply')).code).toBe('usage');

  const saved = world.home.write({ 'plan.json': JSON.stringify(plan) }).path('plan.json');
  lib.release('v1.2');
  expect((await host.refused(...command, '--expect', saved)).code).toBe('plan-stale');
  lib.git('tag', '-d', 'v1.2');
  expect(actions(await host.json(...command, '--expect', saved))).toEqual(['upgrade lib']);
  expect([host.lock.lib.version, host.status]).toEqual(['v1.1', '']);
});
