import { expect, test } from 'vitest';
import { sha256 } from '../support/archives.js';
import { pythonIndex, sdist, wheel, withRegistries } from '../support/published.js';
import { warningCodes } from '../support/world.js';

const code = (version) => ({
  'my_lib/__init__.py': `from my_lib import x\nv = "${version}"\n`,
  'my_lib/licenses/a.py': '',
});
const noteCodes = ({ changes }) => changes.flatMap(({ notes = [] }) => notes.map((note) => note.code));

test.each([false, true])('a wheel is vendored as it is installed, and upgraded (HTML only: %s)', async (html) => {
  const { index, host } = await withRegistries({ html });
  const first = wheel('my_lib', '1.0', code('1.0'), { headers: ['Requires-Dist: idna>=2'] });
  index.publish('my-lib', sdist('my_lib', '1.0', { 'setup.py': '' }));
  index.publish('my-lib', first);
  const lib = { remote: 'pypi:My_Lib', replace: { text: 'from my_lib', with: 'from vendor.my_lib' } };
  host.manifest({ packages: { lib } });
  expect(noteCodes(await host.plan())).toEqual(['import-name', 'requirement-unmet', 'rule-matches']);
  await host.apply();
  expect(host.files('vendor/lib')).toEqual(['LICENSE', '__init__.py', 'licenses/a.py']);
  expect(host.lock.lib).toMatchObject({
    method: 'pypi',
    version: '1.0',
    file: first.name,
    sha256: sha256(first.bytes),
  });
  expect((await host.json('sbom')).components[0].purl).toBe('pkg:pypi/my-lib@1.0');
  expect((await host.ok('notices')).stdout.match(/^--- .*/gm)).toEqual(['--- LICENSE ---']);

  index.publish('my-lib', wheel('my_lib', '1.0.post1', code('1.0.post1')));
  index.publish('my-lib', wheel('my_lib', '1.1', code('1.1')), { yanked: 'broken' });
  await host.apply('--upgrade');
  expect(host.read('vendor/lib/__init__.py')).toBe('from vendor.my_lib import x\nv = "1.0.post1"\n');
  expect((await host.ok('versions', 'lib')).stdout).toMatch(/^1\.1 .*yanked$/m);
  const { warnings } = await host.manifest({ packages: { lib: { ...lib, version: '1.1' } } }).plan();
  expect(warnings).toMatchObject([{ code: 'release-yanked', message: '1.1 is yanked: broken' }]);
});

test('an sdist is taken where no wheel is pure, stays when one comes, and a change of kind is noted', async () => {
  const { world, index, host } = await withRegistries();
  index.publish('lib', wheel('lib', '1.0', { 'lib/a.so': '' }, { tag: 'cp312-abi3-win32' }));
  expect(await host.refused('add', 'pypi:lib==1.0', '--yes')).toMatchObject({ code: 'no-portable-file' });
  index.publish('lib', sdist('lib', '1.0', { 'lib/a.py': '' }));
  await host.ok('add', 'pypi:lib', '--yes');
  expect(host.files('vendor/lib')).toEqual(['PKG-INFO', 'lib/a.py']);
  index.publish('lib', wheel('lib', '1.0', { 'lib/a.py': '' }));
  world.dropCache();
  await host.ok('verify', '--remote');
  expect((await host.plan('--upgrade')).changes).toEqual([]);
  index.publish('lib', wheel('lib', '1.1', { 'lib/a.py': '' }));
  index.publish('lib', wheel('lib', '2.0', { 'lib/a.so': '' }, { tag: 'cp312-abi3-win32' }));
  const upgrade = await host.plan('--upgrade');
  expect(warningCodes(upgrade)).toEqual(['release-unpublished']);
  expect(noteCodes(upgrade)).toContain('layout-changed');
});

test.each([
  ['an unknown name', 'unknown-package', ({ files }) => delete files['simple/lib/']],
  [
    'a refused login',
    'remote-denied',
    ({ files }) => Object.assign(files, { 'simple/lib/': (_, out) => out.writeHead(403).end() }),
  ],
  ['a sign-in page', 'not-an-index', ({ files }) => Object.assign(files, { 'simple/lib/': '<a href="/login">In</a>' })],
  ['a wrong digest', 'digest-mismatch', (_, file) => Object.assign(file.hashes, { sha256: sha256('') })],
  ['a yanked release alone', 'unknown-version', (_, file) => Object.assign(file, { yanked: true })],
])('%s is refused as %s', async (_, code, spoil) => {
  const { index, host } = await withRegistries();
  spoil(index, index.publish('lib', wheel('lib', '1.0', { 'lib.py': '' })));
  expect(await host.refused('add', 'pypi:lib', '--yes')).toMatchObject({ code, exit: 1, hints: [expect.any(String)] });
});

test("a login in the index's address, or netrc's default, does not go to a server that only its page names", async () => {
  const { world, index, host } = await withRegistries();
  const storage = await pythonIndex();
  const file = index.publish('lib', wheel('lib', '1.0', { 'lib.py': '' }));
  file.url = `${storage.url}/gone/${file.filename}`;
  world.home.write({ '.netrc': 'default login me password s3cret' });
  const env = { PIP_INDEX_URL: index.simple.replace('//', '//me:s3cret%21@') };
  const { stdout, stderr } = await host.runWith(env, 'add', 'pypi:lib', '--yes', '--verbose');
  expect(index.requests[0].headers.authorization).toBe(`Basic ${btoa('me:s3cret!')}`);
  expect(storage.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  expect(stdout + stderr).not.toContain('s3cret');
});

test('extra indexes serve what the main one lacks, and a name on two, or a release with no date, is told of', async () => {
  const { world, index, host } = await withRegistries();
  const extra = await pythonIndex({ html: true });
  world.env.PIP_EXTRA_INDEX_URL = extra.simple;
  extra.publish('own', wheel('own', '1.0', { 'own.py': '' }));
  extra.publish('both', wheel('both', '9.0', { 'both.py': '' }));
  index.publish('both', wheel('both', '1.0', { 'both.py': '' }));
  host.manifest({ policy: { 'min-release-age': '7d' }, packages: { both: 'pypi:both', own: 'pypi:own' } });
  const plan = await host.plan();
  expect(plan.changes.map(({ to }) => to.version)).toEqual(['1.0', '1.0']);
  expect(warningCodes(plan)).toEqual(['name-ambiguous', 'release-undated']);
});
