import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { elpaPage } from '../support/archives.js';
import { emacsWorld, library, versions } from '../support/elisp.js';
import { actions, warningCodes } from '../support/world.js';

test('a name is enough: the closure is planned, marked, explained and later removed', async () => {
  const { world, host, archive, publish, declare } = await emacsWorld();
  const app = publish('app', { '1.0': '(emacs "28.2") (cl-lib "0.5") (seq "2.24") (ping "1.0") subr-x ert' });
  publish('ping', { '1.0': '(pong "1.0")' });
  publish('pong', { '1.0': 'ping' });
  publish('seq', { 2.24: '' });
  expect(
    (await declare(['app'], { emacs: { ignore: ['subr-x'] } }).ok('apply', '--yes')).stdout,
  ).toBe(`  + ping  v1.0   1 file into vendor/ping; required by app (>= 1.0); https://github.com/o/ping, from the melpa archive
  + pong  v1.0   1 file into vendor/pong; required by ping (>= 1.0); https://github.com/o/pong, from the melpa archive
  + seq   v2.24  1 file into vendor/seq; required by app (>= 2.24); https://github.com/o/seq, from the melpa archive
  + app   v1.0   1 file into vendor/app; https://github.com/o/app, from the melpa archive

Plan: 4 to install.
Applied: 4 commits.
`);
  expect(Object.values(host.lock).map(({ dependency }) => dependency)).toEqual([undefined, true, true, true]);
  expect((await host.ok('why', 'pong')).stdout).toBe('pong v1.0\n  required: app -> ping (>= 1.0) -> pong (>= 1.0)\n');
  expect((await host.ok('why', 'cl-lib')).stdout).toContain('cl-lib is built in');

  archive.close();
  world.dropCache();
  expect((await host.clone('--depth=1').ok('plan', '--exit-code', '--offline')).stderr).toBe('');
  app.issue('2.0', '(seq "2.24")');
  expect(actions(await host.apply('--upgrade'))).toEqual(['remove ping', 'remove pong', 'upgrade app']);
  expect((await declare(['app'], { emacs: { version: '30.1' } }).plan()).changes).toMatchObject([
    { action: 'remove', name: 'seq', reason: 'no longer required' },
  ]);
  expect((await declare(['seq']).apply()).changes).toMatchObject([
    { action: 'remove' },
    { action: 'update', name: 'seq', reason: 'now declared' },
  ]);
  expect(host.status).toBe('');
});

test('candidates are tried in order, and count only if they hold the library', async () => {
  const { world, archive, list, declare } = await emacsWorld();
  const holding = (path, name) => world.upstream(path).release('v1.0', { [`lisp/${name}.el`]: library(name) });
  holding('o/wrong', 'other');
  for (const name of ['recipe', 'mirrored', 'paged']) list(name, 'http://www.github.com/o/wrong/tree/master');
  list('plain', holding('o/local', 'plain').dir);
  holding('o/right', 'recipe');
  holding('attic/mirrored', 'mirrored');
  Object.assign(archive.files, {
    'recipes.json': JSON.stringify({ recipe: { fetcher: 'github', repo: 'o/right' } }),
    'packages/paged.html': elpaPage(['paged-1.el']),
    'packages/paged-1.el': library('paged'),
    'packages/plain-1.el': library('plain'),
  });
  const emacs = { mirrors: ['attic'], archives: { gnu: `${archive.url}/packages` } };
  const { changes } = await declare(['recipe', 'mirrored', 'paged', 'plain'], { emacs }).plan();
  expect(changes.map(({ to }) => `${to.method} ${to.remote.replace(archive.url, '')}`)).toEqual([
    'git https://github.com/attic/mirrored',
    'elpa /packages/paged.html',
    'archive gnu',
    'git https://github.com/o/right',
  ]);
  expect((await declare(['recipy'], { emacs }).rejected('plan')).message).toContain('did you mean recipe?');
});

test('a repository of several libraries is vendored once, and only those in use bring requirements', async () => {
  const { world, host, list, publish, declare } = await emacsWorld();
  const sources = {
    ivy: '',
    swiper: '(ivy "1.0")',
    counsel: '(swiper "1.0")',
    'ivy-hydra': '(ivy "1.0") (hydra "1.0")',
  };
  world
    .upstream('o/swiper')
    .release(
      '1.0',
      Object.fromEntries(
        Object.entries(sources).map(([name, requires]) => [`${name}.el`, library(name, { requires })]),
      ),
    );
  for (const name of Object.keys(sources)) list(name, 'https://github.com/o/swiper.git');
  publish('hydra');
  publish('app', { '1.0': 'ivy counsel' });
  expect(actions(await declare(['app']).plan())).toEqual(['install counsel', 'install app']);
  expect(actions(await declare(['counsel', 'ivy', 'swiper']).apply())).toEqual(['install swiper']);
  expect(Object.keys(host.lock.swiper.provides)).toEqual(['counsel', 'ivy', 'swiper']);
  expect((await host.call('plan', { offline: true })).changes).toEqual([]);
  expect(actions(await declare(['ivy-hydra', 'ivy']).apply())).toEqual(['install hydra', 'update swiper']);
  expect((await host.plan('--upgrade', 'ivy')).changes).toEqual([]);
  expect(actions(await declare(['ivy']).apply())).toEqual(['remove hydra', 'update swiper']);
  expect([(await host.call('plan', { offline: true })).changes, host.lock.swiper.dependency]).toEqual([[], undefined]);
  expect(actions(await declare({ ivy: { path: 'site/ivy', version: '1.0' } }).plan())).toEqual(['move swiper']);
  expect(warningCodes(await declare({ swiper: null, ivy: { update: 'unstable' } }).plan())).toEqual(['policy-ignored']);
});

test('a target touches only itself and what it needs', async () => {
  const { host, publish, declare } = await emacsWorld();
  const [a, b] = [publish('a', { '1.0': 'dep' }), publish('b', { '1.0': 'dep' })];
  const dep = publish('dep');
  publish('c');
  await declare(['a', 'b']).apply();
  for (const upstream of [a, b]) upstream.issue('2.0', '(dep "2.0")');
  dep.issue('2.0');
  expect(actions(await declare(['a', 'c']).apply('--upgrade', 'a'))).toEqual(['upgrade dep', 'upgrade a']);
  expect(actions(await host.plan())).toEqual(['remove b', 'install c']);
});

describe('minimums', () => {
  test('when enforced, dependents step back to what fits; with nothing left, the chain is shown', async () => {
    const { world, host, publish, declare } = await emacsWorld();
    publish('app', { '1.0': '(dep "1.0")', '2.0': '(dep "2.0")', '3.0': '(emacs "30.1") (dep "2.0")' });
    publish('dep', { '1.0': '(emacs "28.1")', '2.0': '(emacs "29.1")' });
    expect(warningCodes(await declare(['app']).plan())).toEqual(['min-version', 'min-version']);
    const policy = { 'enforce-min-version': true };
    const { message } = await declare(['app'], { policy, emacs: { version: '27.1' } }).rejected('plan');
    expect(message).toMatch(/^no release of app .*\n.*app v3.0 needs emacs >= 30.1[\s\S]*dep v\S+ needs emacs/);
    const { warnings } = await declare(['app'], { policy }).apply();
    expect(versions(host)).toEqual({ app: 'v1.0', dep: 'v1.0' });
    expect(warnings[0].message).toBe(
      'stepped back to v1.0, because app v3.0 needs emacs >= 30.1, but emacs.version is 28.2',
    );
    expect((await host.plan('--upgrade')).changes).toEqual([]);
    fs.rmSync(`${world.dir}/upstreams`, { recursive: true });
    expect(await host.plan()).toMatchObject({ changes: [], warnings: [] });
  });
});
