import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { gitBackend, serve } from './servers.js';
import { lines, World } from './world.js';

export const BULK = 300_000;
export const SMALL = 20_000;
export const noise = () => ({ content: randomBytes(BULK) });

/** Serves the world's upstreams, and counts the bytes that each piece of work is sent. */
export async function countingServer(world, kind) {
  if (kind === 'filters') world.home.git('config', '--global', 'uploadpack.allowFilter', 'true');
  const sockets = [];
  const { url, server, requests } = await serve((request, response) => {
    if (kind !== 'dumb') return gitBackend(world, request, response);
    // A git that calls itself without end must not outlive the test.
    if (requests.length > 200) return response.writeHead(500).end();
    const file = `${world.dir}/upstreams${request.url.split('?')[0]}`;
    fs.readFile(file, (error, data) => response.writeHead(error ? 404 : 200).end(data));
  });
  server.on('connection', (socket) => sockets.push(socket));
  const total = () => sockets.reduce((sum, socket) => sum + socket.bytesWritten, 0);
  const bytesOf = async (work) => {
    const before = total();
    await work();
    return total() - before;
  };
  return { url: `${url}/lib`, bytesOf, requests };
}

/** An upstream whose past, whose files and whose commit messages are all large, installed at v1.0. */
export async function servedUpstream(kind, entry = {}) {
  const world = new World();
  const lib = world.upstream('lib');
  lib.push({ past: noise() }, { message: randomBytes(BULK).toString('base64') });
  lib.release('v1.0', { past: null, bulk: noise(), 'src/a.txt': lines() });
  lib.git('update-server-info');
  const { url, ...server } = await countingServer(world, kind);
  const host = world.host().manifest({ packages: { lib: { remote: url, ...entry } } });
  const installed = await server.bytesOf(() => host.apply());
  lib.push({ between: 'x' }, { message: 'Between' });
  lib.release('v1.1', { 'src/a.txt': lines({ 20: 'new' }) }).git('update-server-info');
  return { world, lib, host, installed, ...server };
}

/** Declares the tests that every kind of server must pass. */
export function testTransfers(kind) {
  test('sends what changed for outdated, log and an upgrade', async () => {
    const { host, bytesOf, requests } = await servedUpstream(kind);
    const bytes = await bytesOf(async () => {
      expect(JSON.stringify(await host.json('outdated'))).toContain('"ahead":2');
      expect((await host.ok('log', 'lib')).stdout).toContain('Between');
      expect((await host.apply('--upgrade')).changes[0].notes ?? []).toEqual([]);
    });
    expect(host.read('vendor/lib/src/a.txt')).toBe(lines({ 20: 'new' }));
    expect(bytes).toBeLessThan(SMALL);
    expect(requests.length).toBeLessThan(100);
  });

  test('serves a part of an upstream, and its upgrade with an empty cache', async () => {
    const { world, host, installed, bytesOf } = await servedUpstream(kind, { subdir: 'src' });
    world.dropCache();
    const upgraded = await bytesOf(() => host.apply('--upgrade'));
    expect(host.read('vendor/lib/a.txt')).toBe(lines({ 20: 'new' }));
    expect(installed + upgraded < SMALL).toBe(kind === 'filters');
  });
}
