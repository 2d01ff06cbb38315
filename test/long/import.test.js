import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { site, tar } from '../support/archives.js';
import { adopts, expectStpImport, importScene, MINE } from '../support/imports.js';
import { lines, warningCodes } from '../support/world.js';

test('Braid, with a path inside upstream and a pinned tag', async () => {
  const context = importScene({ 'src/a.txt': lines(), LICENSE: 'l' });
  const { lib, host } = context;
  const mirror = { url: lib.url, path: 'src', revision: lib.commitOf('v1.0') };
  const mirrors = {
    'vendor/lib': { ...mirror, branch: 'main' },
    'vendor/tag': { ...mirror, tag: 'v1.0' },
    'one.txt': { ...mirror, path: 'src/a.txt' },
  };
  host.commit({
    '.braids.json': JSON.stringify({ config_version: 1, mirrors }),
    'vendor/lib/a.txt': MINE,
    'vendor/tag/a.txt': lines(),
    'one.txt': lines(),
  });
  const { changes, manifest } = await adopts(context, { upstreamFile: 'src/a.txt' });
  expect(changes).toMatchObject([
    { name: 'lib' },
    { name: 'one', localEdits: false },
    { name: 'tag', localEdits: false },
  ]);
  expect(manifest).toContain('version: v1.0');
});

test("vendir's git and http entries; secrets are never shown", async () => {
  const context = importScene({ 'src/a.txt': lines(), 'src/test/t': 't', README: 'r' });
  const { lib, host } = context;
  const { url } = await site({ 'bar.tgz': gzipSync(tar({ 'bar-2.0/b': 'b' })) });
  const config = `kind: Secret\ndata: {password: s3cret}\n---\nkind: Config\ndirectories:\n- path: vendor\n  contents:
  - { path: lib, git: { url: "${lib.url}", refSelection: { semver: { constraints: ">=1.0.0 <2.0.0" } } }, includePaths: ["src/**/*"], excludePaths: ["src/test/**/*"], newRootPath: src }
  - { path: bar, http: { url: "${url}/bar.tgz" }, newRootPath: bar-2.0 }
  - { path: chart, helmChart: { name: x } }\n`;
  const locked = `kind: LockConfig\ndirectories:\n- path: vendor\n  contents:\n  - { path: lib, git: { sha: "${lib.commitOf('v1.0')}" } }\n`;
  host.commit({ 'vendir.yml': config, 'vendir.lock.yml': locked, 'vendor/lib/a.txt': MINE, 'vendor/bar/b': 'b' });
  const result = await adopts(context, { upstreamFile: 'src/a.txt' });
  expect([result.changes[0], result.warnings, host.files('vendor/lib')]).toMatchObject([
    { name: 'bar', localEdits: false },
    [{ package: 'chart' }],
    ['a.txt'],
  ]);
  expect(JSON.stringify(result)).not.toContain('s3cret');
});

test.each([['--squash'], []].map((flags) => [flags]))(
  "the user's own split is not taken for upstream's (%s)",
  async (flags) => {
    const context = importScene();
    const { lib, host, subtree } = context;
    subtree('add', 'vendor/lib', lib, ...flags);
    host
      .commit({ 'vendor/lib/a.txt': MINE })
      .git('subtree', 'split', '-q', '--prefix=vendor/lib', '--rejoin', ...flags);
    const result = await adopts(context, { flags: ['--remote', `lib=${lib.url}`] });
    expect(warningCodes(result)).toEqual(['commit-missing']);
  },
);

test("STP's oldest layout, with its methods and marks", () =>
  expectStpImport('the oldest', (packages) => `(${packages})`));

test('a mistyped remote and a moved subtree are listed; a rollback of the import keeps the files', async () => {
  const { lib, host, subtree } = importScene({ 'a.txt': lines(), b: 'b' });
  subtree('add', 'old', lib, '--squash');
  host.git('mv', 'old', 'lib');
  const before = host.commit({ 'lib/a.txt': MINE }).tree('');
  const { message } = await host.refused('import', '--yes', '--remote', 'lib=/nowhere', '--remote', 'typo=x');
  expect(message).toMatch(/--remote names typo.*lib is not imported: cannot reach/s);
  await host.ok('import', '--yes', '--remote', `lib=${lib.url}`);
  const { warnings } = await host.json('rollback', '--yes');
  expect([host.tree(''), host.status, warnings.map(({ code }) => code)]).toEqual([
    before,
    '?? espalier.yaml',
    ['manifest-kept'],
  ]);
});
