import { describe, expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { onForge, statusesIn } from '../support/proposals.js';

describe.skipIf(!has('gh'))('on GitHub', () => {
  test('a pull request is opened, follows releases, and is closed when the package is upgraded by hand', async () => {
    const { forge, host, one, weekly } = await onForge(['one']);
    host.git('remote', 'add', 'upstream', 'https://github.com/other/r.git');
    one.release('v1.1');
    expect((await host.json('propose', '--pull-request', '--dry-run')).actions.map(({ action }) => action)).toEqual([
      'write-branch',
      'push',
      'open',
    ]);
    expect(host.git('branch', '--list', 'espalier/*')).toBe('');
    expect(statusesIn(await host.json('propose', '--pull-request'))).toEqual({ one: 'created' });
    one.release('v1.2');
    expect(statusesIn(await weekly())).toEqual({ one: 'updated' });
    expect(forge.titles).toEqual(['main: Upgrade one from v1.0 to v1.2']);

    await forge.work('main', (desk) => desk.apply('--upgrade'));
    expect(await weekly()).toEqual({ code: 0, proposals: [], obsolete: [{ name: 'one', branch: 'espalier/one' }] });
    expect(forge.requests).toMatchObject([{ state: 'closed', body: expect.stringContaining('one has no upgrade') }]);
    expect(Object.keys(forge.branches)).toEqual(['main']);
    expect(await host.refused('propose', '--pull-request')).toMatchObject({ code: 'base-differs' });
  });

  test("a topic branch's commits are not published, and once pushed it gets a proposal of its own", async () => {
    const { forge, host, one } = await onForge(['one']);
    one.release('v1.1');
    await host.ok('propose', '--pull-request');
    const before = forge.branches;
    one.release('v1.2');
    host.commit({ secret: 'x' });
    expect(await host.refused('propose', '--push')).toMatchObject({ code: 'base-differs' });
    host.git('switch', '-qc', 'topic');
    expect(await host.refused('propose', '--pull-request')).toMatchObject({ code: 'base-differs' });
    host.git('push', '-q', 'origin', 'topic');
    await host.ok('propose', '--pull-request');
    expect(forge.branches).toMatchObject({ ...before, 'espalier/one@topic': expect.any(String) });
    expect(forge.titles).toEqual(['main: Upgrade one from v1.0 to v1.1', 'topic: Upgrade one from v1.0 to v1.2']);
  });

  test('a forge that limits the rate is the cause of exit 1, is left alone, and the next run makes it good', async () => {
    const { forge, one, two, weekly } = await onForge(['one', 'two']);
    one.release('v1.1');
    two.release('v1.1');
    forge.fault = (call) => (call.startsWith('POST') ? 'limited' : undefined);
    const failed = { status: 'failed', message: expect.stringContaining('rate limit exceeded') };
    expect(await weekly()).toMatchObject({ code: 1, proposals: [failed, failed] });
    expect(forge.takeWrites()).toHaveLength(1);
    forge.fault = () => undefined;
    expect(statusesIn(await weekly())).toEqual({ one: 'created', two: 'created' });
    expect(forge.open).toHaveLength(2);
  });
});
