import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import https from 'node:https';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { packagesAt, sha256, site, tar } from '../support/archives.js';
import { actions, lines, World, warningCodes } from '../support/world.js';

test('install, upgrade over an edit in a fresh clone once the old tarball is gone, and roll back', async () => {
  const world = new World();
  const first = gzipSync(tar({ 'lib-1.0/a.txt': lines() }));
  const { url, files } = await site({ 'lib-1.0.tar.gz': first });
  const remote = `${url}/lib-{version}.tar.gz`;
  const host = world.host().manifest({ packages: { lib: { remote, version: '1.0' } } });
  await host.apply();
  expect(host.lock.lib).toEqual({
    method: 'url',
    remote,
    path: 'vendor/lib',
    version: '1.0',
    tree: host.tree('vendor/lib'),
    sha256: sha256(first),
  });

  const clone = host.commit({ 'vendor/lib/a.txt': lines({ 1: 'mine' }) }).clone();
  world.dropCache();
  Object.assign(files, {
    'lib-1.0.tar.gz': undefined,
    'lib-1.1.tar.gz': gzipSync(tar({ 'lib-1.1/a.txt': lines({ 20: 'new' }) })),
  });
  expect(actions(await clone.manifest({ packages: { lib: { remote, version: '1.1' } } }).apply())).toEqual([
    'upgrade lib',
  ]);
  expect(clone.read('vendor/lib/a.txt')).toBe(lines({ 1: 'mine', 20: 'new' }));
  expect(actions(await world.host().manifest(clone.read('espalier.yaml')).call('plan', { offline: true }))).toEqual([
    'install lib',
  ]);
  await clone.ok('rollback', '--yes');
  expect(clone.git('diff', host.head, '--', ':!.espalier')).toBe('');
});

test('a single file keeps its name, and filters apply as they do to git', async () => {
  const { url } = await site({
    'one file.h': 'h\n',
    'two.el.gz': gzipSync('el\n'),
    'flat.tar': tar({ 'src/a.c': 'a', 'doc/b': 'b' }),
  });
  const host = new World().host().manifest({
    packages: {
      one: `${url}/one%20file.h?x=1`,
      two: `${url}/two.el.gz`,
      part: { remote: `${url}/flat.tar`, subdir: 'src' },
    },
  });
  await host.apply();
  expect([host.files('vendor'), host.read('vendor/two/two.el')]).toEqual([
    ['one/one file.h', 'part/a.c', 'two/two.el'],
    'el\n',
  ]);
});

test('hostile and oversized archives, and pages in their place, are refused', async () => {
  const world = new World();
  const cases = {
    'up.tar': [tar({ 'a/../../x': 'x' }), 'leaves the package'],
    'absolute.tar': [tar({ '/tmp/x': 'x' }), 'leaves the package'],
    'through.tar': [tar({ a: { type: 'SymbolicLink', linkpath: '..' }, 'a/x': 'x' }), 'would be written through'],
    'hard.tar': [tar({ a: { type: 'Link', linkpath: '../secret' } }), 'leaves the package'],
    'page.tar.gz': ['\n<!DOCTYPE html><title>Sign in</title>', 'is an HTML page'],
    'page.h': ['<html><body>', 'is an HTML page'],
    'text.zip': ['Not found', 'not an archive'],
    'bomb.gz': [gzipSync(Buffer.alloc(200_000)), 'larger than the size limit'],
    'big.h': ['x'.repeat(200_000), 'larger than the size limit'],
    'many.tar': [tar(Object.fromEntries(Array.from({ length: 11 }, (_, n) => [`f${n}`, '']))), 'limit of 10 entries'],
  };
  const { url, files } = await site(
    Object.fromEntries(Object.entries(cases).map(([name, [content]]) => [name, content])),
  );
  Object.assign(world.env, { ESPALIER_MAX_ARCHIVE_BYTES: '100000', ESPALIER_MAX_ARCHIVE_ENTRIES: '10' });
  const { message } = await world
    .host()
    .manifest({ packages: packagesAt(url, files) })
    .rejected('apply');
  for (const [name, [, cause]] of Object.entries(cases)) expect(message).toMatch(new RegExp(`/${name} .*${cause}`));
});

test('an address that serves other content is refused, naming both digests', async () => {
  const world = new World();
  const { url, files } = await site({ 'a.h': 'one' });
  const declare = (more) => ({ packages: { lib: { remote: `${url}/a.h`, ...more } } });
  const host = world.host().manifest(declare());
  await host.apply();
  files['a.h'] = 'two';
  const both = { code: 'digest-mismatch', message: expect.stringMatching(`${sha256('two')}.*${sha256('one')}`) };
  expect(await host.rejected('plan', { upgrade: true })).toMatchObject(both);
  world.dropCache();
  expect(await host.manifest(declare({ exclude: ['x'] })).rejected('plan')).toMatchObject(both);
  expect((await host.manifest(declare({ sha256: sha256('three') })).rejected('plan')).code).toBe('digest-mismatch');
  await host.manifest(declare({ sha256: sha256('two').toUpperCase() })).apply();
  expect(host.read('vendor/lib/a.h')).toBe('two');
});

describe('HTTP', () => {
  const redirect = (location) => (_, response) => response.writeHead(302, { location }).end();

  test('redirects are followed, and credentials stay with their origin', async () => {
    const other = await site({ 'real.h': 'x' });
    const first = await site({ 'a.h': redirect('/b.h'), 'b.h': redirect(`${other.url}/real.h`) });
    const host = new World().host().manifest({ packages: { lib: `${first.url.replace('//', '//me:s3cret@')}/a.h` } });
    await host.apply();
    expect([...first.requests, ...other.requests].map(({ headers }) => headers.authorization)).toEqual([
      ...Array(2).fill(`Basic ${btoa('me:s3cret')}`),
      undefined,
    ]);
    expect(host.lock.lib.remote).toBe(`${first.url}/a.h`);
  });

  test('https never redirects to http', async () => {
    const world = new World();
    const [key, cert] = ['key', 'cert'].map((name) => world.home.path(name));
    execFileSync(
      'openssl',
      [
        'req',
        '-x509',
        '-newkey',
        'ed25519',
        '-nodes',
        '-subj',
        '/CN=test',
        '-addext',
        'subjectAltName=IP:127.0.0.1',
        '-keyout',
        key,
        '-out',
        cert,
      ],
      { stdio: 'ignore' },
    );
    const plain = await site({ 'a.h': 'x' });
    const secure = https.createServer(
      { key: fs.readFileSync(key), cert: fs.readFileSync(cert) },
      redirect(`${plain.url}/a.h`),
    );
    await new Promise((resolve) => secure.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => secure.close());
    world.env.NODE_EXTRA_CA_CERTS = cert;
    const { message } = await world
      .host()
      .manifest({ packages: { lib: `https://127.0.0.1:${secure.address().port}/a.h` } })
      .rejected('plan');
    expect([message, plain.requests]).toEqual([expect.stringContaining('redirects from https to http'), []]);
  });

  test('retries are bounded and honour Retry-After; silence times out', async () => {
    const world = new World();
    const times = [];
    const { url, files, requests } = await site({
      'busy.h': (_, response) =>
        times.push(Date.now()) === 1 ? response.writeHead(429, { 'Retry-After': '1' }).end() : response.end('x'),
      'down.h': (_, response) => response.writeHead(503).end(),
      'cut.h': (_, response) => response.writeHead(200, { 'Content-Length': 10 }).write('x', () => response.destroy()),
      'loop.h': redirect('/loop.h'),
      'silent.h': () => {},
    });
    world.env.ESPALIER_TIMEOUT = '1';
    const { message } = await world
      .host()
      .manifest({ packages: packagesAt(url, files) })
      .rejected('plan');
    expect(message).toMatch(/^4 packages failed:\n.*HTTP 503\n.*truncated.*\n.*redirects more than.*\n.*timed out/);
    expect(requests.filter((request) => request.url === '/down.h')).toHaveLength(3);
    expect(times[1] - times[0]).toBeGreaterThan(900);
  });

  test('the proxy variables are used; plain http and EmacsWiki draw warnings', async () => {
    const world = new World();
    const proxy = await site({ 'emacswiki.org/a.el': 'x' });
    world.env.http_proxy = proxy.url;
    const plan = await world
      .host()
      .manifest({ packages: { lib: 'http://files.invalid/emacswiki.org/a.el' } })
      .plan();
    expect([proxy.requests.map((request) => request.url), warningCodes(plan)]).toEqual([
      ['http://files.invalid/emacswiki.org/a.el'],
      ['emacswiki', 'insecure-remote'],
    ]);
  });
});

test("a file's name leaves out {version}, and a download's old address is not kept as a mirror", async () => {
  const { url } = await site({ 'k-1.h': 'one' });
  const host = new World().host();
  await host.ok('add', `${url}/k-{version}.h@1`, '--yes');
  expect(host.files('vendor/k')).toEqual(['k.h']);
  expect((await host.refused('set', 'k', 'remote', `${url}/gone.h`, '--yes')).code).toBe('download-not-found');
});
