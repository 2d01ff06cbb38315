import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { adoptionScene, crlf, flat, NEW, OLD, text, whole } from '../support/adoptions.js';
import { warningCodes } from '../support/world.js';

describe('adopt', () => {
  test("a CRLF copy merges an edit that ends in LF, and upstream's new scripts and data keep their bytes", async () => {
    const { lib, host } = await adoptionScene();
    const edited = (content) => crlf(content).replace('b line 1\r\n', 'mine\n');
    host.commit(flat({ a: crlf(OLD.a), b: edited(OLD.b), h: crlf(OLD.h) }));
    await host.ok('adopt', 'deps/lib', lib.url, '--yes');
    expect((await host.ok('diff')).stdout.match(/^[-+]\w.*/gm)).toEqual(['-b line 1', '+mine']);
    lib.release('v1.2.0', { 'src/run.c': '#!/bin/tcc -run\n', 'src/data.pdf': '%PDF\n', 'src/new.c': 'new\n' });
    await host.apply('--upgrade');
    expect(['b.c', 'run.c', 'data.pdf', 'new.c'].map((file) => host.read(`deps/lib/${file}`))).toEqual([
      edited(NEW.b),
      '#!/bin/tcc -run\n',
      '%PDF\n',
      'new\r\n',
    ]);
  });

  test.each([
    ['src', []],
    ['deps/lib', ['--shared']],
  ])("leaves the project's own file in %s out of the package", async (folder, flags) => {
    const { lib, host } = await adoptionScene();
    host.commit({ [`${folder}/a.c`]: OLD.a, [`${folder}/b.c`]: OLD.b, [`${folder}/main.c`]: 'own' });
    lib.release('v1.2.0', { 'src/main.c': text('main'), 'src/a.c': OLD.a, 'src/b.c': OLD.b });
    await host.ok('adopt', folder, lib.url, ...flags, '--yes');
    expect(host.lock.lib.owned).toEqual(['a.c', 'b.c']);
  });

  test('is rolled back to the copy as it lay, after a move', async () => {
    const { lib, host } = await adoptionScene();
    const before = host.commit(flat({ ...OLD, b: text('b', { 1: 'mine' }) })).head;
    await host.ok('adopt', 'deps/lib', lib.url, '--yes');
    await host.ok('set', 'lib', 'path', 'third/lib', '--yes');
    await host.ok('rollback', before, '--yes');
    expect(host.git('diff', '--name-only', before, 'HEAD')).toBe('');
  });

  test('is the way out that "add" gives for a folder that is there', async () => {
    const { lib, host } = await adoptionScene();
    const { hints } = await host.commit(whole(OLD)).refused('add', lib.url, '--yes');
    await host.ok(.../espalier (adopt .*)/.exec(hints.join('\n'))[1].split(' '), '--yes');
    expect(host.lock.lib.version).toBe('v1.0.0');
  });

  test('leaves "diff --patches" only the edits', async () => {
    const { lib, host } = await adoptionScene();
    host.commit(whole(OLD)).commit(whole({ ...NEW, h: text('h', { 1: 'mine' }) }));
    await host.ok('adopt', 'vendor/lib', lib.url, '--yes');
    const { files } = await host.json('diff', 'lib', '--patches', '../patches');
    const patches = files.map((file) => readFileSync(resolve(host.dir, file), 'utf8'));
    expect(patches.join('').match(/^\+\+\+ .*/gm)).toEqual(['+++ b/include/l.h']);
  });
});

describe('repair', () => {
  test('leaves a true lock alone after a backport', async () => {
    const { lib, host } = await adoptionScene();
    await host.manifest({ packages: { lib: { remote: lib.url, version: '1.0.0' } } }).apply();
    await host
      .commit({ 'vendor/lib/src/a.c': NEW.a })
      .manifest({ packages: { lib: lib.url } })
      .ok('repair', '--yes');
    expect(host.lock.lib.version).toBe('v1.0.0');
  });
});

describe('import', () => {
  test("believes the files over a subtree's trailer, and verify passes beside the project's own folders", async () => {
    const { lib, host } = await adoptionScene();
    const trailers = `git-subtree-dir: assets/lib\ngit-subtree-split: ${lib.commitOf('v1.0.0')}`;
    host.commit(whole(OLD, 'assets/lib'), `Add\n\n${trailers}`);
    host.commit({ ...whole(NEW, 'assets/lib'), 'assets/icons/a.svg': 'own' });
    await host.ok('import', '--remote', `lib=${lib.url}`, '--yes');
    expect(host.lock.lib.version).toBe('v1.1.0');
    await host.ok('verify', '--pristine');
  });

  test('leaves a manifest that verifies beside a package that it could not import', async () => {
    const { lib, host } = await adoptionScene();
    for (const path of ['ext/lib', 'ext/other'])
      host.commit(whole(OLD, path), `Add\n\ngit-subtree-dir: ${path}\ngit-subtree-split: ${lib.commitOf('v1.0.0')}`);
    expect(warningCodes(await host.json('import', '--remote', `lib=${lib.url}`, '--yes'))).toEqual(['not-imported']);
    await host.ok('verify');
  });
});
