import { expect } from 'vitest';
import { library } from './elisp.js';
import { actions, lines, World, warningCodes } from './world.js';

export const MINE = lines({ 1: 'mine' });

export function importScene(files = { 'a.txt': lines() }) {
  const world = new World();
  const lib = world.upstream('lib').release('v1.0', files);
  const host = world.host();
  host.git('update-index', '--refresh');
  const subtree = (verb, folder, upstream, ...flags) =>
    host.git(
      'subtree',
      verb,
      '-q',
      `--prefix=${folder}`,
      '-m',
      flags.find((flag) => flag.includes('\n')) ?? 'Vendor',
      ...flags.filter((flag) => flag.startsWith('-')),
      upstream.url,
      'main',
    );
  return { world, lib, host, subtree };
}

/** Imports in one commit, plans nothing, and then upgrades with the edit kept. */
export async function adopts({ lib, host }, { flags = [], file = 'vendor/lib/a.txt', upstreamFile = 'a.txt' } = {}) {
  const before = host.head;
  const result = await host.json('import', '--yes', ...flags);
  expect([host.git('log', '-1', '--format=%P'), host.read(file), host.status]).toEqual([before, MINE, '']);
  expect(result.changes.find(({ name }) => name === 'lib').localEdits).toBe(true);
  const { changes, files = [] } = await host.call('plan', { offline: true });
  expect([...changes, ...files]).toEqual([]);
  const manifest = host.read('espalier.yaml');
  lib.release('v1.9', { [upstreamFile]: lines({ 10: 'pulled', 20: 'new' }) });
  await host.apply('--upgrade', 'lib');
  expect(host.read(file)).toBe(lines({ 1: 'mine', 10: 'pulled', 20: 'new' }));
  return { ...result, manifest, changed: host.git('diff', '--name-only', before, result.commits[0]).split('\n') };
}

/** `wrap` puts the list of packages into STP's file, as that layout has it. */
export async function expectStpImport(layout, wrap) {
  const context = importScene({ 'a.txt': lines(), 'lib.el': library('lib', { requires: '(dep "1.0") elsewhere' }) });
  const { world, lib, host, subtree } = context;
  const single = (name) => world.upstream(name).release('v1.0', { [`${name}.el`]: library(name, { version: '1.0' }) });
  const dep = single('dep');
  for (const [name, upstream] of [
    ['lib', lib],
    ['dep', dep],
    ['nib', single('nib')],
  ])
    subtree('add', `package-source/${name}`, upstream, '--squash');
  const packages = `("dep" (method . git) (remote\n . "${dep.url}") (version . "${dep.commitOf('main')}") (update . unstable) (branch . "main") (dependency . t))
    ("lib" (method . git) (remote . "${lib.url}") (other-remotes) (update . stable) (branch . "main") (requirements (dep "1.0.-1")))
    ("nib" (method . archive) (remote . "https://melpa.org/packages/nib-20250101.1200.tar") (last-remote . melpa) (version . "20250101.1200"))`;
  host.manifest({ emacs: { archives: { melpa: 'none' }, mirrors: [] } }).commit({
    'espalier.yaml': host.read('espalier.yaml'),
    'stp-pkg-info.eld': `;;; -*- buffer-read-only: t -*-\n\n${wrap(packages)}`,
    'package-source/lib/a.txt': MINE,
  });
  const { manifest, warnings } = await adopts(context, { file: 'package-source/lib/a.txt' });
  expect(warningCodes({ warnings })).toEqual(expect.arrayContaining(['audit-off', 'build-on']));
  expect(manifest).toContain('build: true');
  expect(host.lock).toMatchObject({
    dep: { dependency: true, branch: 'main' },
    nib: { method: 'archive', remote: 'melpa', version: '20250101.1200' },
  });
  for (const line of [
    'ecosystem: emacs',
    'history: squash',
    'ignore: [elsewhere]',
    ...(layout === 'today' ? ['all: [lib]'] : []),
  ])
    expect(manifest).toContain(line);
  const tip = dep.push({ later: 'x' });
  const { packages: rows } = await host.json('outdated', 'dep');
  expect(rows[0].wanted.commit).toBe(tip);
  expect(actions(await host.plan('--upgrade', 'dep'))).toEqual(['upgrade dep']);
}
