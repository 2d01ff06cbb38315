import { rmSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { serve } from '../support/servers.js';
import { installed, submodule, World } from '../support/world.js';

/** OSV's API over made-up records: the ids that affect each commit. It gives one id a page. */
async function osv(affecting, { failures = 0, records = {} } = {}) {
  const queries = [];
  const pageOf = ({ commit, page_token: token = '0' }) => {
    const [id, next] = (affecting[commit] ?? []).slice(Number(token));
    return id ? { vulns: [{ id }], ...(next && { next_page_token: `${Number(token) + 1}` }) } : {};
  };
  const { url, requests } = await serve(async (request, response) => {
    if (requests.length <= failures) return response.writeHead(503).end();
    const id = /^\/v1\/vulns\/(.+)/.exec(request.url)?.[1];
    if (id)
      return response.end(JSON.stringify({ id, summary: `About ${id}`, aliases: [`ALIAS-${id}`], ...records[id] }));
    const batch = JSON.parse(await text(request)).queries;
    queries.push(...batch);
    response.end(JSON.stringify({ results: batch.map(pageOf) }));
  });
  return { env: { ESPALIER_OSV_URL: url }, queries };
}

test('every page is read, and each advisory says whether the upgrade is clear of it', async () => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  const { env } = await osv({ [lib.commitOf('v1.0')]: ['TEST-1', 'TEST-2'], [lib.commitOf('v1.1')]: ['TEST-2'] });
  const { code, stdout } = await host.runWith(env, 'advisories', '--json');
  expect(code).toBe(2);
  expect(JSON.parse(stdout).packages[0].advisories).toMatchObject([
    { id: 'TEST-1', summary: 'About TEST-1', fixedByUpgrade: true },
    { id: 'TEST-2', fixedByUpgrade: false },
  ]);
});

test('an empty answer is no finding, a busy server is asked again, and only commits are sent', async () => {
  const { lib, host } = await installed();
  const { env, queries } = await osv({}, { failures: 1 });
  const { code, stdout } = await host.runWith(env, 'advisories');
  expect(code).toBe(0);
  expect(stdout).toBe('No advisories to act on in the 1 component checked.\n');
  expect(queries).toEqual([{ commit: lib.commitOf('v1.0') }]);
});

test('an advisory that is ignored, here by its alias, is shown with the reason', async () => {
  const { lib, host, declare } = await installed();
  declare({ 'ignore-advisories': { 'ALIAS-TEST-1': 'that parser is not compiled in' } });
  const { env } = await osv({ [lib.commitOf('v1.0')]: ['TEST-1'] });
  const { code, stdout } = await host.runWith(env, 'advisories');
  expect(code).toBe(0);
  expect(stdout).toContain('ignored: that parser is not compiled in');
});

test.each([
  ['refuses', (response) => response.writeHead(403).end()],
  ['answers with a login page', (response) => response.end('<html>')],
  ['leaves out a result', (response) => response.end('{"results":[]}')],
])('a server that %s is a failure, and never "none found"', async (_, answer) => {
  const { host } = await installed();
  const { url } = await serve((_request, response) => answer(response));
  const { code, stdout } = await host.runWith({ ESPALIER_OSV_URL: url }, 'advisories', '--json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout).error.code).toBe('advisories-unavailable');
});

test('a download is named as not checked, which --strict makes a failure', async () => {
  const { host } = await installed();
  const { env } = await osv({});
  expect((await host.runWith(env, 'advisories', '--strict')).code).toBe(0);
  const { url } = await serve((_request, response) => response.end('int one;\n'));
  await host.manifest(`${host.read('espalier.yaml')}  one: ${url}/one.h\n`).apply();
  const { code, stdout } = await host.runWith(env, 'advisories');
  expect(stdout).toMatch(/^one .* was not checked: it is a download/);
  expect(stdout).toContain('1 of 2 components checked. Not checked: one.');
  expect([code, (await host.runWith(env, 'advisories', '--strict')).code]).toEqual([0, 1]);
});

test('records that alias each other are one advisory, and the gravest comes first', async () => {
  const { lib, host } = await installed();
  const records = {
    'TEST-1': { database_specific: { severity: 'MODERATE' } },
    'TEST-2': { aliases: ['CVE-0'], severity: [{ score: 'CVSS:3.1/AV:N' }] },
    'TEST-3': { aliases: ['CVE-0'], severity: [{ score: 'CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H' }] },
  };
  const { env } = await osv({ [lib.commitOf('v1.0')]: ['TEST-0', 'TEST-1', 'TEST-2', 'TEST-3'] }, { records });
  const { stdout } = await host.runWith(env, 'advisories');
  expect(stdout.match(/^ {2}\S.*|^\d.*/gm)).toEqual([
    '  TEST-2, CVE-0, TEST-3 (critical 9.8)',
    '  TEST-1, ALIAS-TEST-1 (medium)',
    '  TEST-0, ALIAS-TEST-0 (severity not given)',
    '3 advisories in the 1 component checked.',
  ]);
});

describe('a commit that is no release', () => {
  async function rowFor(lib, entry, affecting, records) {
    const host = lib.world.host().manifest({ packages: { lib: { remote: lib.url, ...entry } } });
    await host.apply();
    const { env } = await osv(affecting, { records });
    return JSON.parse((await host.runWith(env, 'advisories', '--json')).stdout).packages[0];
  }
  const FOUND = { checked: true, nearestRelease: 'v1.0', advisories: [{ id: 'TEST-1', foundFor: 'v1.0' }] };

  test.each([
    ['on a branch', undefined, { update: 'unstable' }],
    ["with the fork's own tag", 'v1.0-acme.1', { version: 'v1.0-acme.1' }],
  ])('is found by the release before it: %s', async (_, tag, entry) => {
    const lib = new World().upstream('lib', 'v0.9', 'v1.0');
    lib.push({ 'ours.txt': 'ours' }, { tag });
    expect(await rowFor(lib, entry, { [lib.commitOf('v1.0')]: ['TEST-1'] })).toMatchObject(FOUND);
  });

  test("is found by another remote's tags, where the fork has none", async () => {
    const world = new World();
    const original = world.upstream('original', 'v1.0');
    const fork = world.upstream('fork');
    fork.git('fetch', '-q', '--no-tags', original.url, '+main:main');
    fork.push({ 'ours.txt': 'ours' }, { from: 'main' });
    const entry = { update: 'unstable', 'other-remotes': [original.url] };
    expect(await rowFor(fork, entry, { [original.commitOf('v1.0')]: ['TEST-1'] })).toMatchObject(FOUND);
  });

  test('is clear of an advisory whose fix it has', async () => {
    const lib = new World().upstream('lib', 'v1.0');
    lib.push({ 'fix.txt': 'fix' });
    const events = [{ introduced: '0' }, { fixed: lib.commitOf('main') }];
    const records = { 'TEST-2': { affected: [{ ranges: [{ type: 'GIT', events }] }] } };
    const affecting = { [lib.commitOf('v1.0')]: ['TEST-1', 'TEST-2'] };
    expect(await rowFor(lib, { update: 'unstable' }, affecting, records)).toMatchObject(FOUND);
  });
});

test('an inlined submodule is asked about, and without upstream the package does not pass as checked', async () => {
  const world = new World();
  const dep = world.upstream('dep', 'v1.0', 'v1.1');
  const lib = world.upstream('lib').release('v1.0', submodule('dep', dep.url, dep.commitOf('v1.0')));
  const host = world.host().manifest({ packages: { lib: lib.url } });
  await host.apply();
  lib.release('v2.0', submodule('dep', dep.url, dep.commitOf('v1.1')));
  const { env } = await osv({ [dep.commitOf('v1.0')]: ['TEST-1'] });
  const { code, stdout } = await host.runWith(env, 'advisories', '--json');
  expect(code).toBe(2);
  expect(JSON.parse(stdout).packages).toMatchObject([
    { name: 'lib', checked: true, advisories: [] },
    { name: 'lib/dep', partOf: 'lib', upgrade: 'v2.0', advisories: [{ id: 'TEST-1', fixedByUpgrade: true }] },
  ]);
  rmSync(lib.dir, { recursive: true });
  world.dropCache();
  const alone = await host.runWith(env, 'advisories', '--strict');
  expect([alone.code, alone.stdout]).toEqual([1, expect.stringContaining('Not checked: lib, lib/dep.')]);
});
