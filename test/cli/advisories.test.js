import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { serve } from '../support/servers.js';
import { installed } from '../support/world.js';

/** OSV's API over made-up records: the ids that affect each commit. It gives one id a page. */
async function osv(affecting, { failures = 0 } = {}) {
  const queries = [];
  const pageOf = ({ commit, page_token: token = '0' }) => {
    const [id, next] = (affecting[commit] ?? []).slice(Number(token));
    return id ? { vulns: [{ id }], ...(next && { next_page_token: `${Number(token) + 1}` }) } : {};
  };
  const { url, requests } = await serve(async (request, response) => {
    if (requests.length <= failures) return response.writeHead(503).end();
    const id = /^\/v1\/vulns\/(.+)/.exec(request.url)?.[1];
    if (id) return response.end(JSON.stringify({ id, summary: `About ${id}`, aliases: [`ALIAS-${id}`] }));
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
  expect(stdout).toBe('No advisories to act on in the 1 package checked.\n');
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

test('a download is listed as not checked', async () => {
  const { host } = await installed();
  const { url } = await serve((_request, response) => response.end('int one;\n'));
  await host.manifest(`${host.read('espalier.yaml')}  one: ${url}/one.h\n`).apply();
  const { env } = await osv({});
  expect((await host.runWith(env, 'advisories')).stdout).toMatch(/^one .* was not checked: it is a download/);
});
