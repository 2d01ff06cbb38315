import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { compress, has } from './archives.js';
import { Repo } from './world.js';

export const hasArchivers = ['lzip', 'xz', 'bzip2', 'zip'].every(has);

export const packagesAt = (url, files) =>
  Object.fromEntries(Object.keys(files).map((file) => [file.replaceAll('.', '-'), `${url}/${file}`]));

/** One folder in every archive format, and the tree that git makes of it. */
export function samples(world) {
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
