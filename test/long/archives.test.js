import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compress, has, packagesAt, site, tar } from '../support/archives.js';
import { Repo, World } from '../support/world.js';

/** One folder in every archive format, and the tree that git makes of it. */
function samples(world) {
  const source = new Repo(world, world.folder('source'));
  source
    .write({
      'top/.gitignore': '*.bin\n',
      'top/noise.bin': randomBytes(150_000),
      'top/empty': '',
      [`top/${'long/'.repeat(30)}${'n'.repeat(120)}`]: 'x',
      'top/naïve 名.txt': 'crlf\r\n',
    })
    .script('top/run.sh', 'true');
  fs.symlinkSync('run.sh', source.path('top/link'));
  fs.linkSync(source.path('top/run.sh'), source.path('top/hard'));
  const top = new Repo(world, source.path('top'));
  top.git('init', '-q');
  top.git('add', '-Af');
  const pack = (program, ...args) => execFileSync(program, args, { cwd: source.dir, env: world.env });
  const plain = pack('tar', '-c', '--format=gnu', 'top');
  const halves = (tool, ...flags) =>
    Buffer.concat([plain.subarray(0, 9000), plain.subarray(9000)].map((half) => compress(tool, half, ...flags)));
  // A zip is checked entry by entry, so damage must not land in git's objects, which are never read.
  pack('zip', '-qry', 'a.zip', 'top', '-x', 'top/.git/objects/*');
  const archives = {
    'gnu.tar': plain,
    'pax.tgz': pack('tar', '-cz', '--format=pax', './top'),
    'a.tar.xz': compress('xz', plain),
    'a.tar.bz2': halves('bzip2'),
    'a.tar.lz': halves('lzip', '-s4096'),
    'a.zip': fs.readFileSync(source.path('a.zip')),
  };
  return { archives, tree: top.git('write-tree') };
}

describe.skipIf(!['lzip', 'xz', 'bzip2', 'zip'].every(has))('formats', () => {
  test('each gives the tree that git add gives, whatever it is called', async () => {
    const world = new World();
    const { archives, tree } = samples(world);
    // Written to a pipe or a tape, an archive is filled up with zeros.
    const padded = ['pax.tgz', 'a.tar.xz', 'a.tar.bz2', 'a.tar.lz'].map((name) => [
      `padded-${name}`,
      Buffer.concat([archives[name], Buffer.alloc(10_240 - (archives[name].length % 10_240))]),
    ]);
    const { url, files } = await site({
      ...archives,
      ...Object.fromEntries(padded),
      'misnamed.zip': archives['a.tar.xz'],
    });
    const host = world.host().write({ 'local file.zip': archives['a.zip'] });
    host.manifest({ packages: { ...packagesAt(url, files), local: 'local file.zip' } });
    // The decoders are slow without the optimising compiler, which only a new process has.
    const { code, stderr } = await host.start(['apply', '--yes']);
    expect(code, stderr).toBe(0);
    expect(Object.values(host.lock).map((entry) => entry.tree)).toEqual(Array(12).fill(tree));
  });

  test('each is refused when truncated or corrupt', async () => {
    const world = new World();
    const spoilt = Object.entries(samples(world).archives).flatMap(([name, bytes]) => {
      const flipped = Buffer.from(bytes).fill(1, name === 'gnu.tar' ? 520 : 60_000, name === 'gnu.tar' ? 540 : 60_020);
      return [
        [`cut-${name}`, bytes.subarray(0, 70_000)],
        [`bad-${name}`, flipped],
      ];
    });
    const { url, files } = await site({
      ...Object.fromEntries(spoilt),
      'between.tar': tar({ a: 'a', b: 'b' }).subarray(0, 1024),
    });
    const { message } = await world
      .host()
      .manifest({ packages: packagesAt(url, files) })
      .rejected('plan');
    expect(message.match(/is truncated or corrupt/g)).toHaveLength(13);
  });
});
