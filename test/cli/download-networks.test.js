import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { compress, has, sha256, site, tar } from '../support/archives.js';
import { serve } from '../support/servers.js';
import { World } from '../support/world.js';

const TEXT = 'int a;\n';
const hostWith = (lib, world = new World()) => world.host().manifest({ packages: { lib } });

test.each(['.netrc', 'a credential helper'])('a login from %s is used, and goes to no other server', async (store) => {
  const mirror = await site({ 'a.h': TEXT });
  const { url } = await serve(({ headers }, response) => {
    if (headers.authorization === `Basic ${btoa('me:s3 cret')}`)
      response.writeHead(302, { Location: `${mirror.url}/a.h` }).end();
    else response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="files"' }).end();
  });
  const host = hostWith(`${url}/a.h`);
  if (store === '.netrc') host.world.home.write({ '.netrc': 'machine 127.0.0.1\n  login me password "s3 cret"\n' });
  else host.git('config', `credential.${url}.helper`, '!echo username=me; echo password=s3 cret; :');
  await host.apply();
  expect(mirror.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
});

describe('a Content-Encoding', () => {
  const encoded = (encoding, body) => (_, response) =>
    response.writeHead(200, { 'Content-Encoding': encoding }).end(body);

  test('is undone, and the digest is that of the file', async () => {
    const { url } = await site({ 'a.h': encoded('br', brotliCompressSync(TEXT)) });
    const host = hostWith({ remote: `${url}/a.h`, sha256: sha256(TEXT) });
    await host.apply();
    expect(host.read('vendor/lib/a.h')).toBe(TEXT);
  });

  test('that only describes a .tar.gz leaves its digest alone', async () => {
    const archive = gzipSync(tar({ 'lib/a.h': TEXT }));
    const host = hostWith(`${(await site({ 'a.tar.gz': encoded('gzip', archive) })).url}/a.tar.gz`);
    await host.apply();
    expect(host.lock.lib.sha256).toBe(sha256(archive));
  });

  test('is undone for an index', async () => {
    const index = '(1 (a . [(1 0) nil "A" single nil]))';
    const { url } = await site({ 'archive-contents': encoded('gzip', gzipSync(index)), 'a-1.0.el': ';;; a.el\n' });
    const host = new World().host().manifest({ emacs: { archives: { mine: url } }, packages: { a: 'mine' } });
    expect((await host.plan()).changes[0].to.version).toBe('1.0');
  });
});

test.skipIf(!has('xz') || !has('zstd'))('archives are read as on the machines that made them', async () => {
  const plain = tar({ 'lib/a.h': TEXT });
  const attributes = { content: Buffer.from('0005160700020000', 'hex') };
  const files = {
    'mac.tar': tar({ '._lib': attributes, 'lib/._a.h': attributes, 'lib/a.h': TEXT }),
    'sha.tar.xz': compress('xz', plain, '-C', 'sha256'),
    'x86.tar.xz': compress('xz', plain, '--x86', '--lzma2'),
    'z.tar.zst': compress('zstd', plain),
  };
  const { url } = await site(files);
  const packages = Object.keys(files).map((file) => [file.split('.')[0], `${url}/${file}`]);
  const host = new World().host().manifest({ packages: Object.fromEntries(packages) });
  await host.apply();
  expect(host.files('vendor')).toEqual(['mac/a.h', 'sha/a.h', 'x86/a.h', 'z/a.h']);
});
