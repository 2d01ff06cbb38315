import { execFileSync, spawn, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { sabotage } from '../support/faults.js';
import { gitBackend, serve } from '../support/servers.js';
import { BULK, noise } from '../support/transfers.js';
import { CLI, installed, Repo, World } from '../support/world.js';

/* macOS and Windows have no /proc. Here an empty folder is mounted over it, for the command and all that it starts. */

const HIDE = ['--mount', 'sh', '-c', 'mount -t tmpfs none /proc && exec "$@"', 'sh'];
const canHide = spawnSync('unshare', [...HIDE, 'true']).status === 0;
const APPLY = ['apply', '--upgrade', '--yes'];
const KILL = 'kill -9 $PPID; exit 1';

function start(host, args, env = {}) {
  const child = spawn('unshare', [...HIDE, process.execPath, CLI, ...args], {
    cwd: host.dir,
    env: { ...host.world.env, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let stderr = '';
  child.stderr.on('data', (text) => {
    stderr += text;
  });
  const done = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, stderr })));
  return Object.assign(done, { child });
}

/** Gives the world a ps that works, as on macOS. It lists only the processes that know the world, and not other tests'. */
function addPs(world) {
  const real = execFileSync('sh', ['-c', 'command -v ps'], { encoding: 'utf8' }).trim();
  const pids = `$(grep -lsa "HOME=$HOME" /proc/[0-9]*/environ | cut -d/ -f3 | xargs)`;
  const bin = new Repo(world, world.folder('ps'));
  bin.script('ps', `shift; exec unshare --mount sh -c 'umount /proc; exec ${real} -p "${pids}" "$@"' sh "$@"`);
  world.env.PATH = `${bin.dir}:${world.env.PATH}`;
}

async function trickle(stream, bytes, size) {
  for (let at = 0; at < bytes.length; at += size) await sleep(100, stream.write(bytes.subarray(at, at + size)));
}

/** Serves the world's upstreams over git's own protocol. `send` passes each piece of the answer on. */
async function serveGit(world, send) {
  const server = createServer(async (socket) => {
    const args = ['daemon', '--inetd', '--export-all', `--base-path=${world.dir}/upstreams`, '--log-destination=none'];
    const daemon = spawn('git', args, { env: world.env });
    socket.on('error', () => {}).on('close', () => daemon.kill());
    socket.pipe(daemon.stdin.on('error', () => {}));
    for await (const piece of daemon.stdout) await send(socket, piece);
    socket.end();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close());
  return `git://127.0.0.1:${server.address().port}`;
}

function serveHttp(world, send) {
  return serve((request, response) => {
    const end = response.end.bind(response);
    response.end = (body) => send(response, body).then(() => end());
    gitBackend(world, request, response);
  }).then(({ url }) => url);
}

test.runIf(process.env.CI && process.getuid?.() === 0)('/proc can be hidden', () => {
  expect(canHide).toBe(true);
});

describe.runIf(canHide).each([
  ['git', serveGit],
  ['http', serveHttp],
])('with no /proc, over %s', (_, serveWith) => {
  async function plan(send, { timeout = '1' } = {}) {
    const world = new World();
    const lib = world.upstream('lib').release('v1.0', { bulk: noise() });
    for (let number = 0; number < 60; number++) lib.write({ [`refs/heads/b${number}`]: lib.read('refs/heads/main') });
    const host = world.host().manifest({ packages: { lib: `${await serveWith(world, send)}/lib` } });
    return start(host, ['plan'], { ESPALIER_TIMEOUT: timeout });
  }
  const isListing = (piece) => piece.includes('refs/heads/b');
  const never = () => new Promise(() => {});

  test('a slow but steady listing goes on', async () => {
    const { code, stderr } = await plan(async (stream, piece) =>
      isListing(piece) ? trickle(stream, piece, 100) : stream.write(piece),
    );
    expect(code, stderr).toBe(0);
  });

  test('a pack goes on, though each packet takes longer than the time-out', async () => {
    const { code, stderr } = await plan(async (stream, piece) =>
      piece.length > 5000 ? trickle(stream, piece, BULK / 60) : stream.write(piece),
    );
    expect(code, stderr).toBe(0);
  });

  test('a server that never answers times out', async () => {
    expect((await plan(never)).stderr).toContain('timed out');
  });

  test('silence within a pack times out', async () => {
    const send = async (stream, piece) => {
      stream.write(piece.subarray(0, 5000));
      if (piece.length > 5000) await never();
    };
    expect((await plan(send, { timeout: '0.5' })).stderr).toContain('timed out');
  });
});

describe.runIf(canHide)('with no /proc', () => {
  async function killed(action, { hasPs = false } = {}) {
    const { world, lib, host } = await installed();
    if (hasPs) addPs(world);
    lib.release('v1.1');
    const before = host.snapshot();
    await start(host, APPLY, sabotage(world, { command: 'read-tree', action }));
    return { world, host, before };
  }

  test('a checkout that was killed with the apply is undone', async () => {
    const { host, before } = await killed(`real "$@"; touch "$GIT_INDEX_FILE.lock"; ${KILL}`);
    expect((await start(host, ['apply'])).stderr).toContain('its changes were undone');
    expect(host.snapshot()).toEqual(before);
  });

  test('a checkout that outlives the apply is waited for', async () => {
    const { host, before } = await killed('kill -9 $PPID; sleep 2; real "$@"; touch ../done; exit');
    expect((await start(host, ['apply'])).stderr).toContain('its changes were undone');
    expect(host.has('../done')).toBe(true);
    expect(host.snapshot()).toEqual(before);
  });

  test('a lock that may be a living git’s is left and named, where there is no ps either', async () => {
    const { host } = await killed(
      `real "$@"; touch .git/index.lock.new; mv .git/index.lock.new .git/index.lock; ${KILL}`,
    );
    const { code, stderr } = await start(host, APPLY);
    expect(code).toBe(1);
    expect(stderr).toMatch(/not known that the git which holds \S+index.lock has ended/);
    fs.rmSync(host.path('.git/index.lock'));
    expect((await start(host, APPLY)).code).toBe(0);
    expect(host.status).toBe('');
  });

  test('ps tells whether a lock can go', async () => {
    const { world, host } = await killed(`real "$@"; touch .git/HEAD.lock; ${KILL}`, { hasPs: true });
    const living = spawn('git', ['cat-file', '--batch'], { cwd: host.dir, env: world.env });
    fs.cpSync(host.path('.git/espalier/journal.json'), host.path('../journal.json'));
    await start(host, ['apply']);
    expect(host.has('.git/HEAD.lock')).toBe(true);
    await new Promise((resolve) => living.on('close', resolve).stdin.end());
    host.write({ '.git/espalier/journal.json': host.read('../journal.json') });
    expect((await start(host, APPLY)).code).toBe(0);
  });

  test("an apply's lock whose id is in use by another process is named", async () => {
    const { host } = await installed();
    host.write({ '.git/espalier/apply.lock': JSON.stringify({ pid: process.pid, host: hostname() }) });
    const minuteAgo = new Date(Date.now() - 60_000);
    fs.utimesSync(host.path('.git/espalier/apply.lock'), minuteAgo, minuteAgo);
    expect((await start(host, APPLY)).stderr).toMatch(/delete \S+apply.lock/);
  });

  test.each([
    ['ps', addPs],
    ['no ps', () => {}],
  ])('and %s, an interruption ends all that a hook has started', async (_, prepare) => {
    const hooks = { 'post-upgrade': '(touch ../started; sleep 2; touch late) & wait' };
    const { world, lib, host } = await installed({ manifest: { hooks } });
    prepare(world);
    lib.release('v1.1');
    const before = host.snapshot();
    const run = start(host, APPLY);
    await expect.poll(() => host.has('../started'), { timeout: 30_000 }).toBe(true);
    run.child.kill('SIGTERM');
    expect((await run).code).toBe(1);
    await sleep(2500);
    expect(host.snapshot()).toEqual(before);
  });
});
