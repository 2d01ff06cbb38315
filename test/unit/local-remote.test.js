import { expect, test } from 'vitest';
import { listLocalRefs } from '../../src/git/local-remote.ts';
import { World } from '../support/world.js';

function packedUpstream() {
  const lib = new World().upstream('lib', 'v1.0', 'v1.1');
  lib.git('tag', '-am', 'Annotated', 'rel/é', 'v1.0');
  lib.git('tag', '-am', 'Nested', 'nested', 'rel/é');
  lib.git('update-ref', 'refs/pull/1/head', 'v1.0');
  lib.git('branch', 'old', 'v1.0');
  lib.git('pack-refs', '--all');
  return lib;
}

test('a local remote is listed as ls-remote lists it, with loose branches over packed ones', () => {
  const lib = packedUpstream();
  lib.push({ a: 'later' });
  lib.git('branch', 'fix/new', 'v1.1');
  expect(listLocalRefs(lib.dir, [])).toBe(
    `${lib.git('ls-remote', '--symref', lib.dir, 'HEAD', 'refs/heads/*', 'refs/tags/*')}\n`,
  );
});

test.each([
  ['a loose tag', (lib) => lib.git('tag', 'v2.0')],
  ['a branch that is being written', (lib) => lib.write({ 'refs/heads/main.lock': lib.commitOf('v1.0') })],
  ['a symbolic branch', (lib) => lib.git('symbolic-ref', 'refs/heads/master', 'refs/heads/main')],
  ['a detached HEAD', (lib) => lib.write({ HEAD: `${lib.commitOf('v1.0')}\n` })],
  [
    'tags that are not peeled',
    (lib) => lib.write({ 'packed-refs': lib.read('packed-refs').replace(/^[#^].*\n/gm, '') }),
  ],
])('%s leaves the listing to git', (_name, change) => {
  const lib = packedUpstream();
  change(lib);
  expect(listLocalRefs(lib.dir, [])).toBeUndefined();
});

test('so does a ban on local remotes', () => {
  expect(listLocalRefs(packedUpstream().dir, [{ key: 'protocol.file.allow', value: 'never' }])).toBeUndefined();
});
