import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { has, sha256 } from '../support/archives.js';
import { onForge, statusesIn } from '../support/proposals.js';
import { lines } from '../support/world.js';

/** It is not run to find that out, since by default it asks gitlab.com for updates. */
const hasGlab = process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, 'glab')));

/** An open proposal of v1.1, whose base has moved on since. */
async function proposed(url) {
  const context = await onForge(['one'], url);
  const { forge, one, weekly } = context;
  one.release('v1.1');
  expect(await weekly()).toMatchObject({ code: 0 });
  forge.work('main', (desk) => desk.commit({ 'README.md': 'More\n' }));
  return { ...context, request: forge.open[0] };
}

/** Takes from a proposal what the release before this format did not write. */
function asEarlierRelease({ forge, request }) {
  request.body = request.body.replace(/<!--.*-->\n/, '');
  forge.work(request.branch, (desk) => {
    const [digests, digest] = /^Espalier-Proposal: (\w+).*\n/m.exec(desk.git('log', '-1', '--format=%B'));
    const message = desk.git('log', '-1', '--format=%B').replace(/\nEspalier-Proposal-For: .*/, '');
    const facts = JSON.stringify([desk.tree(''), `${message}\n`.replace(digests, '').trimEnd()]);
    const line = `Espalier-Proposal: ${digest} ${sha256(facts).slice(0, 16)}`;
    desk.git('commit', '-q', '--amend', '-m', message.replace(digests.trim(), line));
  });
}

describe.skipIf(!has('gh'))('on GitHub', () => {
  test.each([
    ['merge', false],
    ['rebase', false],
    ['merge', true],
    ['rebase', true],
  ])('"Update branch" by %s is nobody\'s work (an earlier release\'s: %s)', async (how, isEarlier) => {
    const context = await proposed();
    const { forge, one, weekly, request } = context;
    if (isEarlier) asEarlierRelease(context);
    forge.update(request, how);
    const { branches } = forge;
    expect(statusesIn(await weekly())).toEqual({ one: 'unchanged' });
    expect(forge.branches).toEqual(branches);
    one.release('v1.2');
    expect(statusesIn(await weekly())).toEqual({ one: 'updated' });
    expect(forge.requests).toMatchObject([{ title: 'Upgrade one from v1.0 to v1.2' }]);
  });

  test.each([
    ['a change that is hidden in a merge', ['merge', '--no-commit', 'origin/main'], ['--no-edit']],
    ['a change that is amended after a rebase', ['rebase', 'origin/main'], ['--amend', '--no-edit']],
  ])('%s is work', async (_, command, flags) => {
    const { forge, one, weekly, request } = await proposed();
    forge.work(request.branch, (desk) => {
      desk.git(...command);
      desk.write({ 'vendor/one/a.txt': lines({ 3: 'mine' }) }).git('commit', '-qa', ...flags);
    });
    const { branches } = forge;
    one.release('v1.2');
    expect(statusesIn(await weekly())).toEqual({ one: 'kept' });
    await forge.work('main', (desk) => desk.ok('remove', 'one', '--yes'));
    expect((await weekly()).obsolete).toMatchObject([{ message: expect.stringContaining("someone's work") }]);
    expect(forge.open).toMatchObject([{ sha: branches[request.branch] }]);
  });

  test("a version that was declined in an earlier release's pull request stays declined", async () => {
    const context = await proposed();
    asEarlierRelease(context);
    context.forge.deleteBranch(context.request.branch);
    expect(statusesIn(await context.weekly('--notices', 'NOTICES'))).toEqual({ one: 'declined' });
  });

  test("a person's copy of a proposal's branch is theirs", async () => {
    const { forge, weekly, request } = await proposed();
    forge.origin.git('branch', 'espalier/one-tested', request.branch);
    await forge.work('main', (desk) => desk.apply('--upgrade'));
    await weekly();
    expect(Object.keys(forge.branches)).toEqual(['espalier/one-tested', 'main']);
  });

  test('a declined version outlasts a new name for the default branch, and a new folder for the manifest', async () => {
    const { forge, request } = await proposed();
    request.state = 'closed';
    forge.work('main', (desk) => {
      desk.write({ 'web/.keep': '' }).git('mv', 'espalier.yaml', 'espalier.lock', 'vendor', 'web');
      desk.git('commit', '-qm', 'Move');
    });
    forge.origin.git('branch', '-m', 'main', 'trunk');
    const result = await forge.clone().json('-C', 'web', 'propose', '--pull-request');
    expect(statusesIn(result)).toEqual({ one: 'declined' });
  });

  test("a declined version stays so beside another manifest's open pull request with the same text", async () => {
    const { forge, host, one, weekly } = await onForge(['one']);
    await forge.work('main', (desk) =>
      desk.write({ 'web/espalier.yaml': host.read('espalier.yaml') }).ok('-C', 'web', 'apply', '--yes'),
    );
    one.release('v1.1');
    await weekly();
    await weekly('-C', 'web');
    forge.requests[1].state = 'closed';
    expect(statusesIn(await weekly('-C', 'web'))).toEqual({ one: 'declined' });
  });

  test('a branch that has come to conflict with the lock is made again', async () => {
    const { world, forge, weekly, request } = await proposed();
    await forge.work('main', (desk) => desk.ok('add', world.upstream('zed', 'v1.0').url, '--yes'));
    expect(forge.merge(request)).toBe(false);
    expect(statusesIn(await weekly())).toEqual({ one: 'updated' });
    expect(forge.merge(request)).toBe(true);
  });

  test("every page is read, and a fork's pull request of the same name is left alone", async () => {
    const { forge, one, two, weekly } = await onForge(['one', 'two']);
    forge.pageSize = 2;
    for (const number of [1, 2, 3])
      forge.create({
        branch: 'espalier/one',
        base: 'main',
        title: 'Upgrade one from v1.0 to v1.1',
        fork: `fork${number}/r`,
      });
    const theirs = structuredClone(forge.requests);
    one.release('v1.1');
    two.release('v1.1');
    expect(statusesIn(await weekly('--limit', '1'))).toEqual({ one: 'created', two: 'waiting' });
    expect(statusesIn(await weekly('--limit', '1'))).toEqual({ one: 'unchanged', two: 'waiting' });
    expect(forge.requests).toEqual([...theirs, expect.objectContaining({ branch: 'espalier/one' })]);
  });

  test("an ssh alias is resolved by the user's own ssh, and a company's host needs a login", async () => {
    const { world, forge, one, weekly } = await onForge(['one'], 'git@work:o/r.git');
    one.release('v1.1');
    const pointAt = (name) => world.home.write({ ssh: `Host work\nHostName ${name}\n` });
    world.env.GIT_SSH_COMMAND = `ssh -F ${pointAt('company.example').path('ssh')}`;
    expect((await weekly()).proposals).toMatchObject([
      { message: expect.stringContaining('login for company.example') },
    ]);
    expect(Object.keys(forge.branches)).toEqual(['main']);
    pointAt('github.com');
    expect(statusesIn(await weekly())).toEqual({ one: 'created' });
  });
});

test.skipIf(!hasGlab)("a company's GitLab is known by glab's login, and a draft stays one", async () => {
  const { forge, one, weekly, request } = await proposed('https://code.example/group/o/r.git');
  expect(statusesIn(await weekly())).toEqual({ one: 'unchanged' });
  forge.fault = () => 'down';
  expect((await weekly()).proposals).toMatchObject([{ message: expect.stringContaining('HTTP 503') }]);
  forge.fault = () => undefined;
  request.title = `Draft: ${request.title}`;
  one.release('v1.2');
  await weekly();
  expect(forge.titles).toEqual(['main: Draft: Upgrade one from v1.0 to v1.2']);
  request.state = 'closed';
  expect(statusesIn(await weekly())).toEqual({ one: 'declined' });
  one.release('v1.3');
  await weekly('--forge', 'gitlab');
  await forge.work('main', (desk) => desk.apply('--upgrade'));
  await weekly();
  expect(forge.requests[1]).toMatchObject({ state: 'closed', body: expect.stringContaining('has no upgrade') });
});
