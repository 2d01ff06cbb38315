import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { gitBackend, serve } from '../support/servers.js';
import { actions, installed, World, warningCodes } from '../support/world.js';

const versionsOf = ({ changes }) => Object.fromEntries(changes.map(({ name, to }) => [name, to.version ?? to.commit]));

test('tags are peeled, and the host gains no ref, remote or config', async () => {
  const world = new World();
  const [a, b] = [world.upstream('a', 'v0.9'), world.upstream('b', 'v1.0')];
  a.git('tag', '-am', 'inner', 'inner', 'main');
  a.git('tag', '-am', 'outer', 'v1.0', 'inner');
  const host = world.host().manifest({ packages: { a: a.url, b: b.url } });
  host.git('tag', 'v1.0');
  const look = () => [
    host.git('for-each-ref', '--format=%(refname)'),
    host.git('rev-parse', 'v1.0'),
    host.read('.git/config'),
  ];
  const before = look();
  await host.apply();
  expect(host.lock.a).toMatchObject({ version: 'v1.0', commit: a.commitOf('main') });
  expect(look()).toEqual(before);
  expect((await host.plan('--upgrade')).changes).toEqual([]);
});

test('a second tag on the locked commit changes nothing', async () => {
  const { lib, host } = await installed();
  for (const tag of ['1.0.0', 'v1.0.1']) lib.git('tag', tag, 'v1.0');
  expect((await host.plan('--upgrade')).changes).toEqual([]);
});

test('a moved tag is followed only when told to', async () => {
  const { world, lib, host } = await installed();
  const locked = lib.treeOf('v1.0');
  lib.release('v1.0', { 'a.txt': 'swapped\n' });
  world.dropCache();
  const clone = host.commit({ vendor: null }).clone('--depth=1');
  await clone.apply();
  expect(clone.tree('vendor/lib')).toBe(locked);
  expect(await clone.plan('--upgrade')).toMatchObject({
    changes: [],
    warnings: [{ code: 'tag-moved', package: 'lib' }],
  });
  expect(actions(await clone.call('apply', { upgrade: true, followMovedTags: true }))).toEqual(['update lib']);
  expect(clone.read('vendor/lib/a.txt')).toBe('swapped\n');
});

test('a deleted tag does not turn an upgrade into a downgrade', async () => {
  const { lib, host } = await installed();
  lib.release('v0.9').git('tag', '-d', 'v1.0');
  expect(await host.plan('--upgrade')).toMatchObject({ changes: [], warnings: [{ code: 'tag-missing' }] });
});

test('unstable follows the remote HEAD through a rename; a named branch that is gone is an error', async () => {
  const { lib, host, declare } = await installed({ entry: { update: 'unstable' } });
  expect(host.lock.lib).toMatchObject({ branch: 'main', version: 'v1.0' });
  lib.git('branch', '-m', 'main', 'trunk');
  const tip = lib.push({ 'b.txt': 'b' }, { branch: 'trunk' });
  expect((await host.plan()).changes).toEqual([]);
  await host.apply('--upgrade');
  expect(host.lock.lib).toMatchObject({ branch: 'trunk', commit: tip });
  expect(host.lock.lib.version).toBeUndefined();
  expect((await declare({ branch: 'main' }).rejected('plan')).message).toContain(
    'has no branch "main"; its branches are trunk',
  );
  expect(actions(await declare({ update: 'stable' }).plan())).toEqual(['downgrade lib']);
});

test('with no release, the default branch is taken until there is one', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'issue-42', 'v1.0-rc1');
  const host = world.host().manifest({ packages: { lib: lib.url } });
  expect(warningCodes(await host.apply())).toEqual(['no-release']);
  expect((await host.call('plan', { offline: true })).changes).toEqual([]);
  lib.release('v1.0');
  expect(versionsOf(await host.plan('--upgrade'))).toEqual({ lib: 'v1.0' });
});

test('version, prerelease, tag-pattern and competing schemes', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'v1.9', 'v1.10', 'v1.10.1', 'v2.0-rc1', 'cli-v0.3', 'cli-v0.4').url;
  const mixed = world.upstream('mixed', '20140601', 'v152', '1.8', '1.9', '2.1').url;
  const mono = world.upstream('mono', 'foo-1.9', 'foo-1.10-RC1', 'foo-1.10', 'bar-3.0').url;
  const host = world.host().manifest(`packages:
  newest: ${lib}
  exact: { remote: "${lib}", version: 1.10 }
  range: { remote: "${lib}", version: ~1.9 }
  early: { remote: "${lib}", prerelease: true }
  cli: { remote: "${lib}", tag-pattern: "cli-v{version}" }
  mixed: ${mixed}
  foo: ${mono}
`);
  const plan = await host.apply();
  expect(versionsOf(plan)).toEqual({
    newest: 'v1.10.1',
    exact: 'v1.10',
    range: 'v1.9',
    early: 'v2.0-rc1',
    cli: 'cli-v0.4',
    mixed: '2.1',
    foo: 'foo-1.10',
  });
  expect(plan.warnings).toMatchObject([
    { code: 'tags-passed-over', package: 'mixed', message: expect.stringContaining('20140601, v152') },
  ]);
  expect((await host.plan('--upgrade')).changes).toEqual([]);
});

test('ref takes any revision, and is never upgraded unless it names a branch', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'v1.0');
  const [first, second, third] = ['1', '2', '3'].map((text) => lib.push({ n: text }));
  lib.git('update-ref', 'refs/pull/7/head', second);
  const refs = {
    tag: 'v1.0',
    full: first,
    short: first.slice(0, 8),
    described: lib.git('describe', '--tags', second),
    back: 'main~2',
    head: 'HEAD^',
    pull: 'pull/7/head',
    branch: 'main',
  };
  const host = world.host().manifest({
    packages: Object.fromEntries(Object.entries(refs).map(([name, ref]) => [name, { remote: lib.url, ref }])),
  });
  expect(versionsOf(await host.apply())).toEqual({
    tag: 'v1.0',
    full: first,
    short: first,
    described: second,
    back: first,
    head: second,
    pull: second,
    branch: third,
  });
  lib.release('v2.0');
  expect(actions(await host.plan('--upgrade'))).toEqual(['upgrade branch']);
});

test('other-remotes stand in when the remote fails, and the lock still names the remote', async () => {
  const world = new World();
  const remote = `${world.dir}/gone`;
  const host = world
    .host()
    .manifest({ packages: { lib: { remote, 'other-remotes': [world.upstream('lib', 'v1.0').url] } } });
  expect(warningCodes(await host.apply())).toContain('remote-fallback');
  expect(host.lock.lib).toMatchObject({ remote, version: 'v1.0' });
});

test('shorthands expand, and URL rewrites apply from the host config and the environment', async () => {
  const world = new World();
  world.upstream('o/a', 'v1.0');
  const host = world.host().manifest({ packages: { a: 'github:o/a', b: 'sourcehut:o/a' } });
  host.git('config', `url.${world.dir}/upstreams/.insteadOf`, 'https://github.com/');
  Object.assign(world.env, {
    GIT_ALLOW_PROTOCOL: 'file',
    GIT_CONFIG_COUNT: '1',
    GIT_CONFIG_KEY_0: `url.${world.dir}/upstreams/.insteadOf`,
    GIT_CONFIG_VALUE_0: 'https://git.sr.ht/~',
  });
  // As git sets them for an alias or a hook.
  Object.assign(world.env, {
    GIT_CONFIG_PARAMETERS: "'core.pager'='cat'",
    GIT_DIR: host.path('.git'),
    GIT_INDEX_FILE: host.path('.git/index'),
  });
  await host.apply();
  expect([host.lock.a.remote, host.lock.b.remote]).toEqual(['https://github.com/o/a', 'https://git.sr.ht/~o/a']);
});

describe('minimum versions', () => {
  const setUp = async () => {
    const context = await installed();
    const app = context.world.upstream('app', 'v1.0');
    const need = (minimum, lib = {}, policy = {}) =>
      context.host.manifest({
        policy,
        packages: { app: { remote: app.url, requires: { lib: minimum } }, lib: { remote: context.lib.url, ...lib } },
      });
    return { ...context, need };
  };

  test('pull a locked dependency up, and only when needed', async () => {
    const { lib, need } = await setUp();
    lib.release('v1.5');
    expect(actions(await need('1.0').plan())).toEqual(['install app']);
    expect((await need('1.2').plan()).changes).toMatchObject([
      { action: 'upgrade', name: 'lib', reason: 'required by app (>= 1.2)' },
      { name: 'app' },
    ]);
  });

  test('warn when unmet, without asking again; or fail when enforced', async () => {
    const { lib, host, need } = await setUp();
    expect((await need('2.0', {}, { 'enforce-min-version': true }).rejected('plan')).message).toBe(
      'app needs lib >= 2.0, but lib is v1.0',
    );
    expect(
      warningCodes(await need('2.0', { 'enforce-min-version': false }, { 'enforce-min-version': true }).apply()),
    ).toEqual(['min-version']);
    fs.rmSync(lib.dir, { recursive: true });
    expect(await host.plan()).toMatchObject({ changes: [], warnings: [{ code: 'min-version' }] });
  });

  test('judge a branch tip by the release before it', async () => {
    const { lib, need } = await setUp();
    lib.release('v1.5').push({ later: 'x' });
    expect((await need('1.5', { update: 'unstable' }, { 'enforce-min-version': true }).apply()).warnings).toEqual([]);
    expect((await need('1.6', { update: 'unstable' }).plan()).warnings[0].message).toContain('after v1.5');
  });
});

describe('over the network', () => {
  /** An ssh that runs its command here. */
  const tunnel = (world) => world.home.script('tunnel', 'for last; do :; done; exec sh -c "$last"');

  test('a server that refuses unadvertised commits, and one that cannot serve shallow fetches', async () => {
    const world = new World();
    const lib = world.upstream('lib', 'v1.0');
    const [wanted] = [lib.push({ n: '1' }), lib.push({ n: '2' })];
    lib.git('tag', '-am', 'annotated', 'v1.1', lib.push({ n: '3' }));
    lib.push({ n: '4' });
    lib.git('update-server-info');
    const dumb = await serve(({ url }, response) =>
      fs.readFile(lib.path(url.split('?')[0]), (error, data) => response.writeHead(error ? 404 : 200).end(data)),
    );
    world.home.git('config', '--global', 'protocol.version', '0');
    world.env.GIT_SSH_COMMAND = tunnel(world);
    const host = world.host().manifest({
      packages: {
        inner: { remote: `localhost:${lib.dir}`, ref: wanted },
        tagged: `git@localhost:${lib.dir}`,
        dumb: dumb.url,
      },
    });
    await host.apply();
    expect(['inner', 'tagged', 'dumb'].map((name) => host.read(`vendor/${name}/n`))).toEqual(['1', '3', '3']);
  });

  test('a 401 fails at once and names the package; a helper works; credentials are never stored', async () => {
    const world = new World();
    world.upstream('lib', 'v1.0');
    const { url } = await serve((request, response) => {
      if (request.headers.authorization === `Basic ${btoa('me:s3cret')}`) gitBackend(world, request, response);
      else response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="git"' }).end();
    });
    const host = world.host().manifest({ packages: { lib: `${url}/lib` } });
    expect(await host.rejected('plan')).toMatchObject({
      code: 'remote-denied',
      message: expect.stringMatching(/^lib: /),
    });
    host.git('config', 'credential.helper', '!f() { echo username=me; echo password=s3cret; }; f');
    expect(actions(await host.plan())).toEqual(['install lib']);

    host.git('config', '--unset', 'credential.helper');
    world.dropCache();
    const { stdout, stderr } = await host
      .manifest({ packages: { lib: `${url.replace('//', '//me:s3cret@')}/lib` } })
      .ok('apply', '--yes', '--verbose');
    expect(stdout + stderr + host.read('espalier.lock') + host.git('log')).not.toContain('s3cret');
    expect((await host.plan()).changes).toEqual([]);
  });

  test("the user's ssh command is used, and each fetch is shallow", async () => {
    const world = new World();
    const lib = world.upstream('lib', 'v0.9', 'v1.0');
    world.env.GIT_SSH_COMMAND = tunnel(world);
    const host = world.host().manifest({ packages: { lib: `git@localhost:${lib.dir}` } });
    await host.apply();
    lib.release('v1.1');
    await host.apply('--upgrade');
    const cached = (tag) =>
      host.tryGit([
        '--git-dir',
        `${world.cache}/git/${fs.readdirSync(`${world.cache}/git`)[0]}`,
        'cat-file',
        '-e',
        lib.commitOf(tag),
      ]).status === 0;
    expect([host.tree('vendor/lib'), ['v0.9', 'v1.1'].map(cached)]).toEqual([lib.treeOf('v1.1'), [false, true]]);
  });

  test('a silent remote times out; a passing fault is retried, a lasting one three times', async () => {
    const world = new World();
    world.upstream('lib', 'v1.0');
    const silent = await serve(() => {});
    const broken = await serve((_, response) => response.writeHead(503).end());
    const flaky = await serve((request, response) =>
      flaky.requests.length === 1 ? response.writeHead(503).end() : gitBackend(world, request, response),
    );
    world.env.ESPALIER_TIMEOUT = '2';
    const { message } = await world
      .host()
      .manifest({ packages: { silent: `${silent.url}/x`, broken: `${broken.url}/x`, flaky: `${flaky.url}/lib` } })
      .rejected('plan');
    expect(message).toMatch(/^2 packages failed:\n {2}silent: .* timed out.*\n {2}broken: .*503/);
    expect(broken.requests).toHaveLength(3);
  });
});
