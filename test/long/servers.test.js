import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { gitBackend, serve } from '../support/servers.js';
import { BULK, countingServer, noise, SMALL, servedUpstream, testTransfers } from '../support/transfers.js';
import { CLI, lines, World, warningCodes } from '../support/world.js';

describe.each(['no filters', 'dumb'])('a server with %s', testTransfers);

describe('a server with filters', () => {
  test('upgrades an edited package in a shallow clone with an empty cache, and the cache then stands alone', async () => {
    const { world, host, bytesOf } = await servedUpstream('filters');
    const clone = host.commit({ 'vendor/lib/src/a.txt': lines({ 1: 'mine' }) }).clone();
    world.dropCache();
    expect(await bytesOf(() => clone.apply('--upgrade'))).toBeLessThan(SMALL);
    expect(clone.read('vendor/lib/src/a.txt')).toBe(lines({ 1: 'mine', 20: 'new' }));
    const other = world.host().manifest(clone.read('espalier.yaml'));
    fs.rmSync(clone.dir, { recursive: true });
    await other.call('apply', { offline: true });
    expect(fs.statSync(other.path('vendor/lib/bulk')).size).toBe(BULK);
  });

  test('sends commits alone for the dates of tags', async () => {
    const { lib, host, bytesOf } = await servedUpstream('filters', { 'min-release-age': '7d' });
    lib.release('v1.2', { young: noise() }, { time: Math.floor(Date.now() / 1000) });
    expect(await bytesOf(() => host.apply('--upgrade'))).toBeLessThan(SMALL);
    expect(host.lock.lib.version).toBe('v1.1');
  });

  test('proves descent through commit dates that are out of order, and sees a rewrite', async () => {
    const { lib, host } = await servedUpstream('filters', { branch: 'main' });
    lib.push({ old: 'x' }, { time: 1_000_000_000 });
    lib.release('v1.2');
    expect((await host.apply('--upgrade')).changes[0].notes ?? []).toEqual([]);
    lib.rewrite('v2.0', { other: 'x' });
    expect((await host.plan('--upgrade')).changes[0].notes).toMatchObject([{ code: 'history-rewritten' }]);
  });

  test('shows a release that is years behind its branch', async () => {
    const { lib, host } = await servedUpstream('filters');
    lib.push({ later: 'x' }, { time: Math.floor(Date.now() / 1000) });
    expect(warningCodes(await host.plan('--upgrade'))).toEqual(['release-stale']);
  });
});

describe('an exclude, from a server with filters', () => {
  /** The bytes that are sent for the install of 100 files in `many/` and 2 in `few/`, and for a small change to 21 of them. */
  async function bytesFor(entry) {
    const world = new World();
    const names = [...Array.from({ length: 100 }, (_, index) => `many/${index}`), 'few/0', 'few/1'];
    const files = names.map((name) => [name, randomBytes(3000).toString('hex')]);
    const lib = world.upstream('lib').release('v1.0', Object.fromEntries(files));
    const { url, bytesOf } = await countingServer(world, 'filters');
    const host = world.host().manifest({ packages: { lib: { remote: url, ...entry } } });
    const install = await bytesOf(() => host.apply());
    lib.release('v1.1', Object.fromEntries(files.slice(80, 101).map(([name, text]) => [name, `${text}\nnew\n`])));
    const upgrade = await bytesOf(() => host.apply('--upgrade'));
    await host.ok('verify', '--remote');
    return { install, upgrade };
  }

  test.each([
    ['of nearly all costs what subdir does', { exclude: ['many/'] }, { subdir: 'few' }],
    ['of little costs what the whole does', { exclude: ['few/'] }, {}],
  ])('%s, at the install and at an upgrade', async (_, entry, comparison) => {
    const measured = await bytesFor(entry);
    const expected = await bytesFor(comparison);
    expect(measured.install).toBeLessThan(expected.install * 1.1);
    expect(measured.upgrade).toBeLessThan(expected.upgrade * 1.1);
  });
});

describe('a slow or broken connection', () => {
  /** Sends each answer of a fetch as `send` likes. */
  async function withPacks(send) {
    const world = new World();
    world.upstream('lib').release('v1.0', { bulk: noise() });
    const { url } = await serve((request, response) => {
      const end = response.end.bind(response);
      response.end = (body) => (body.length > BULK ? send(response, body, end) : end(body));
      gitBackend(world, request, response);
    });
    world.env.ESPALIER_TIMEOUT = '2';
    return { world, host: world.host().manifest({ packages: { lib: `${url}/lib` } }) };
  }

  test('does not time out while data flows', async () => {
    const { host } = await withPacks(async (response, body, end) => {
      for (let at = 0; at < body.length; at += 10_000) await sleep(150, response.write(body.subarray(at, at + 10_000)));
      end();
    });
    await host.call('apply');
    expect(host.has('vendor/lib/bulk')).toBe(true);
  });

  test('times out on silence, ends its helpers and leaves no half of a pack', async () => {
    let isClosed = false;
    const { world, host } = await withPacks((response, body) => {
      response.write(body.subarray(0, BULK / 2));
      response.on('close', () => {
        isClosed = true;
      });
    });
    expect((await host.rejected('plan')).code).toBe('remote-timeout');
    await expect.poll(() => isClosed).toBe(true);
    expect(fs.readdirSync(world.cache, { recursive: true }).filter((file) => file.includes('tmp_'))).toEqual([]);
  });

  test('is tried again when sshd sheds it', async () => {
    const world = new World();
    const lib = world.upstream('lib', 'v1.0');
    const shed = 'echo "kex_exchange_identification: Connection closed by remote host" >&2; exit 255';
    const body = `if mkdir ~/shed 2>/dev/null; then ${shed}; fi; for last; do :; done; exec sh -c "$last"`;
    world.env.GIT_SSH_COMMAND = world.home.script('bin/ssh', body);
    await world.host().ok('add', `git@localhost:${lib.dir}`, '--yes');
    expect(world.home.has('shed')).toBe(true);
  });
});

test('twenty packages install under a limit of 48 open files', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'v1.0');
  const packages = Array.from({ length: 20 }, (_, number) => [`p${number}`, `${lib.url}${'/'.repeat(number)}`]);
  const host = world.host().manifest({ packages: Object.fromEntries(packages) });
  const command = `ulimit -n 48; exec "$0" "$1" apply --yes`;
  const { status, stderr } = spawnSync('sh', ['-c', command, process.execPath, CLI], { cwd: host.dir, env: world.env });
  expect(status, String(stderr)).toBe(0);
});

test.each([['tree'], ['tree', 'blob:none']])('a server that refuses the filter %s sends more', async (...refused) => {
  const { lib, host } = await servedUpstream('filters');
  for (const filter of refused) lib.git('config', `uploadpackfilter.${filter}.allow`, 'false');
  expect((await host.ok('log', 'lib')).stdout).toContain('Release v1.1');
  await host.ok('add', host.lock.lib.remote, '--name', 'part', '--subdir', 'src', '--yes');
});

describe('a server that answers with 429', () => {
  async function limitedFor(milliseconds) {
    const world = new World();
    world.upstream('lib', 'v1.0');
    let end;
    const { url } = await serve((request, response) => {
      end ??= Date.now() + milliseconds;
      if (Date.now() < end) response.writeHead(429).end();
      else gitBackend(world, request, response);
    });
    return world.host().manifest({ packages: { lib: `${url}/lib` } });
  }

  test('is waited for', async () => {
    expect((await (await limitedFor(3000)).plan()).changes).toHaveLength(1);
  });

  test('is named as the cause, if it goes on', async () => {
    const host = await limitedFor(Number.POSITIVE_INFINITY);
    host.world.env.ESPALIER_TIMEOUT = '1';
    expect((await host.rejected('plan')).message).toContain('is limiting how often it may be asked');
  });
});
