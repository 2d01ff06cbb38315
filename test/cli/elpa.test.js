import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compress, elpaPage, has, sha256, site, tar } from '../support/archives.js';
import { actions, lines, World } from '../support/world.js';

const release = (version, changes) => tar({ [`ink-${version}/ink.el`]: lines(changes) });
const index = (...entries) =>
  `(1\n${entries.map(([name, version, kind]) => ` (${name} . [(${version}) nil "Summary" ${kind} nil])`).join('\n')})`;

async function upgradesOverAnEdit(host, publish) {
  const clone = host.commit({ 'vendor/ink/ink.el': lines({ 1: 'mine' }) }).clone();
  host.world.dropCache();
  publish();
  expect(actions(await clone.apply('--upgrade'))).toEqual(['upgrade ink']);
  expect(clone.read('vendor/ink/ink.el')).toBe(lines({ 1: 'mine', 20: 'new' }));
  await clone.ok('rollback', '--yes');
  expect(clone.git('diff', host.head, '--', ':!.espalier')).toBe('');
}

describe.skipIf(!has('lzip'))('an ELPA page', () => {
  test('offers every listed release, compressed ones too', async () => {
    const files = {
      'ink-2.0beta1.tar': release('2.0beta1'),
      'ink-1.10.tar': release('1.10'),
      'ink-1.9.tar.lz': compress('lzip', release('1.9')),
      'ink-0.1.el.lz': compress('lzip', 'old\n'),
    };
    const { url } = await site(
      Object.fromEntries(
        Object.entries({ ...files, 'ink.html': elpaPage(Object.keys(files)) }).map(([name, content]) => [
          `packages/${name}`,
          content,
        ]),
      ),
    );
    const remote = `${url}/packages/ink.html`;
    const host = new World().host();
    await host
      .manifest({
        packages: {
          a: remote,
          b: { remote, version: '~1.9', sha256: sha256(files['ink-1.9.tar.lz']) },
          c: { remote, version: '0.1' },
          d: { remote, prerelease: true },
        },
      })
      .apply();
    expect(Object.values(host.lock).map(({ method, version }) => `${method} ${version}`)).toEqual([
      'elpa 1.10',
      'elpa 1.9',
      'elpa 0.1',
      'elpa 2.0beta1',
    ]);
    expect([host.read('vendor/c/ink.el'), (await host.plan('--upgrade')).changes]).toEqual(['old\n', []]);
    expect((await host.manifest({ packages: { a: { remote, version: '1.8' } } }).rejected('plan')).message).toContain(
      'has no version 1.8; the nearest are',
    );
  });

  test('a locked .tar is found as .tar.lz; upgrades keep edits', async () => {
    const world = new World();
    const { url, files } = await site({
      'nongnu/ink.html': elpaPage(['ink-1.0.tar']),
      'nongnu/ink-1.0.tar': release('1.0'),
    });
    const host = world.host().manifest({ packages: { ink: `${url}/nongnu/ink.html` } });
    await host.apply();
    await upgradesOverAnEdit(host, () =>
      Object.assign(files, {
        'nongnu/ink.html': elpaPage(['ink-1.1.tar', 'ink-1.0.tar.lz']),
        'nongnu/ink-1.1.tar': release('1.1', { 20: 'new' }),
        'nongnu/ink-1.0.tar': undefined,
        'nongnu/ink-1.0.tar.lz': compress('lzip', release('1.0')),
      }),
    );
    const shallow = host.clone('--depth=1');
    await shallow.ok('reinstall', 'ink', '--yes');
    expect([shallow.read('vendor/ink/ink.el'), shallow.lock]).toEqual([lines(), host.lock]);
  });
});

describe('an archive', () => {
  test('gives tar and single-file packages, from a server or a folder; upgrades keep edits', async () => {
    const world = new World();
    const { url, files } = await site({
      'archive-contents': index(['ink', '20240101 5', 'tar']),
      'ink-20240101.5.tar': release('20240101.5'),
    });
    const host = world
      .host()
      .commit({ 'local/archive-contents': index(['nib', '1 0 -2 3', 'single']), 'local/nib-1.0beta3.el': 'nib\n' });
    await host
      .manifest({ emacs: { archives: { melpa: url, mine: 'local' } }, packages: { ink: 'melpa', nib: 'mine' } })
      .apply();
    expect([host.lock.nib, host.read('vendor/nib/nib.el')]).toMatchObject([
      { method: 'archive', remote: 'mine', version: '1.0beta3' },
      'nib\n',
    ]);
    await upgradesOverAnEdit(host, () =>
      Object.assign(files, {
        'archive-contents': index(['ink', '20240101 1200', 'tar']),
        'ink-20240101.1200.tar': release('20240101.1200', { 20: 'new' }),
        'ink-20240101.5.tar': undefined,
      }),
    );
  });

  test('its index is cached for a day, then revalidated, and refreshed once when a file is gone', async () => {
    const world = new World();
    const { url, files, statuses } = await site({ 'archive-contents': index(['ink', '1', 'single']), 'ink-1.el': '1' });
    const host = world.host().manifest({ emacs: { archives: { a: url } }, packages: { ink: 'a' } });
    const asked = async () => [
      (await host.plan()).changes[0].to.version,
      ...statuses.splice(0).filter((line) => line.includes('contents')),
    ];
    expect(await asked()).toEqual(['1', '200 archive-contents']);
    expect(await asked()).toEqual(['1']);
    for (const file of fs.readdirSync(`${world.cache}/web`)) fs.utimesSync(`${world.cache}/web/${file}`, 1, 1);
    expect(await asked()).toEqual(['1', '304 archive-contents']);
    Object.assign(files, { 'archive-contents': index(['ink', '2', 'single']), 'ink-1.el': undefined, 'ink-2.el': '2' });
    expect(await asked()).toEqual(['2', '200 archive-contents']);
    expect(
      (await host.manifest({ emacs: { archives: { a: url } }, packages: { inc: 'a' } }).rejected('plan')).message,
    ).toContain('did you mean "ink"?');
  });
});
