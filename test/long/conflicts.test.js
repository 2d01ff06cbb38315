import { expect, test } from 'vitest';
import { A, conflicting, resolve, stop } from '../support/conflicts.js';
import { lines } from '../support/world.js';

test.each(['linear', 'squash'])(
  '--abort restores the state before, and saves a half-made resolution (%s)',
  async (history) => {
    const { host } = await conflicting({ policy: { history } });
    const before = host.snapshot();
    await stop(host);
    const { stderr } = await host.write({ [A]: 'half done' }).ok('apply', '--abort');
    expect([host.snapshot(), host.has('.git/MERGE_MSG')]).toEqual([before, false]);
    expect(host.read(`${/saved in .*(\.git\S+):/.exec(stderr)[1]}/${A}`)).toBe('half done');
    expect((await host.refused('apply', '--abort')).code).toBe('nothing-pending');
  },
);

test.each(['linear', 'squash'])('a plain git commit ends with a true lock (%s)', async (history) => {
  const { lib, host } = await conflicting({ policy: { history } });
  await stop(host);
  resolve(host);
  host.git('commit', '-q', '--no-edit');
  expect(host.git('log', '-1', '--format=%p').split(' ')).toHaveLength(1);
  expect(await host.plan()).toMatchObject({ changes: [], warnings: [] });
  lib.release('v1.2', { 'a.txt': lines({ 10: 'theirs', 20: 'later' }) });
  await host.write({ 'espalier.yaml': host.read('espalier.yaml').replace('"1.1"', '"1.2"') }).apply();
  expect(host.read(A)).toBe(lines({ 1: 'mine', 10: 'both', 20: 'later' }));
});

test('other work may be committed during the stop, on a new branch too', async () => {
  const { host } = await conflicting();
  await stop(host);
  resolve(host);
  host.git('commit', '-qm', 'Other work', 'README.md');
  host.git('switch', '-qc', 'other');
  await host.ok('apply', '--continue');
  expect([host.subjects(3)[0], host.tree('README.md'), host.status]).toEqual([
    'Other work',
    host.tree('README.md', 'main'),
    '?? untracked.txt',
  ]);
});
