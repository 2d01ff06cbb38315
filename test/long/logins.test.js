import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gitBackend, serve } from '../support/servers.js';
import { hasPty, inTerminal, KEYS } from '../support/terminal.js';
import { World } from '../support/world.js';

const NAMES = Array.from({ length: 16 }, (_, number) => `p${number}`);
const LOGIN = `Basic ${btoa('secret:secret')}`;
const SSHD = '/usr/sbin/sshd';

/** A program that answers as an editor's dialog would. It notes each question, and whether another was open. */
function askpass(world, answer = 'echo secret') {
  const note = 'mkdir ~/open || echo "two at once" >> ~/asked; echo "$1" >> ~/asked; sleep 0.2; rmdir ~/open';
  return world.home.script('askpass', `${note}; ${answer}`);
}

function questionsIn(world) {
  return world.home.read('asked').trimEnd().split('\n');
}

function hostWith(world, remoteOf, more = {}) {
  for (const name of NAMES) world.upstream(name, 'v1');
  return world
    .host()
    .manifest({ packages: { ...Object.fromEntries(NAMES.map((name) => [name, remoteOf(name)])), ...more } });
}

describe('sixteen private packages over HTTP', () => {
  async function setUp() {
    const world = new World();
    const { url, requests } = await serve((request, response) => {
      if (request.headers.authorization !== LOGIN) response.writeHead(401, { 'WWW-Authenticate': 'Basic' }).end();
      else if (request.url.endsWith('.h')) response.end('int a;\n');
      else gitBackend(world, request, response);
    });
    const host = hostWith(world, (name) => `${url}/${name}`, { a: `${url}/a.h`, b: `${url}/b.h` });
    return { world, host, requests };
  }

  test.each(['GIT_ASKPASS', 'SSH_ASKPASS', 'core.askPass'])(
    'and two downloads ask %s for one login',
    async (setting) => {
      const { world, host } = await setUp();
      if (setting === 'core.askPass') host.git('config', setting, askpass(world));
      else world.env[setting] = askpass(world);
      await host.ok('apply', '--yes');
      expect(questionsIn(world)).toEqual([expect.stringContaining('Username'), expect.stringContaining('Password')]);
    },
  );

  test.each([
    ['cancelled', 'exit 1'],
    ['wrong', 'echo mistyped'],
  ])('do not ask each in turn after a login that is %s', async (_, answer) => {
    const { world, host } = await setUp();
    world.env.GIT_ASKPASS = askpass(world, answer);
    expect((await host.refused('apply', '--yes', ...NAMES)).code).toBe('remote-denied');
    expect(questionsIn(world).filter((question) => question.includes('Username'))).toHaveLength(1);
  });

  test.runIf(hasPty)('ask the terminal for one login', async () => {
    const { host } = await setUp();
    const { answer, done } = inTerminal(host, ['apply', '--yes', ...NAMES]);
    await answer('Username', 'secret', KEYS.enter);
    await answer('Password', 'secret', KEYS.enter);
    expect((await done).code).toBe(0);
  });
});

describe.runIf(fs.existsSync(SSHD))('sixteen private packages over ssh', () => {
  /** A real sshd for each connection. It takes one key, which has a passphrase. */
  async function setUp() {
    const world = new World();
    const { home } = world;
    for (const [key, passphrase] of Object.entries({ server: '', key: 'secret' }))
      execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', passphrase, '-f', home.path(key)]);
    const settings = [`HostKey ${home.path('server')}`, `AuthorizedKeysFile ${home.path('key.pub')}`, 'StrictModes no'];
    const more = ['PasswordAuthentication no', 'KbdInteractiveAuthentication no', `SetEnv HOME=${home.dir}`];
    home.write({ sshd_config: [...settings, ...more].join('\n') });
    if (process.getuid() === 0) fs.mkdirSync('/run/sshd', { recursive: true });
    const open = new Set();
    const server = createServer({ pauseOnConnect: true }, (socket) => {
      const sshd = spawn(SSHD, ['-i', '-e', '-f', home.path('sshd_config')], { stdio: [socket, socket, 'ignore'] });
      open.add(sshd.on('exit', () => open.delete(sshd)));
      socket.destroy();
    });
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => server.close());
    const client = {
      HostName: '127.0.0.1',
      Port: server.address().port,
      User: userInfo().username,
      IdentityFile: home.path('key'),
      UserKnownHostsFile: '/dev/null',
      StrictHostKeyChecking: 'no',
      LogLevel: 'ERROR',
    };
    const lines = Object.entries(client).map((pair) => pair.join(' '));
    home.write({ ssh_config: `Host behind\nProxyJump forge\nHost *\n${lines.join('\n')}\n` });
    Object.assign(world.env, { SSH_ASKPASS: askpass(world), SSH_ASKPASS_REQUIRE: 'force' });
    return { world, open, ssh: `ssh -F ${home.path('ssh_config')}` };
  }

  test.each([
    ['ssh', 'forge', 1],
    ['a script around ssh', 'forge', 1],
    ['ssh, through another host', 'behind', 2],
  ])('by %s ask once for each connection, which ends with the run', async (how, server, connections) => {
    const { world, open, ssh } = await setUp();
    world.env.GIT_SSH_COMMAND = how.includes('script') ? world.home.script('connect', `exec ${ssh} "$@"`) : ssh;
    await hostWith(world, (name) => `${server}:${world.dir}/upstreams/${name}`).ok('apply', '--yes');
    expect(questionsIn(world)).toEqual(Array(connections).fill(expect.stringContaining('passphrase')));
    await expect.poll(() => open.size).toBe(0);
  });

  test('by a program that takes no options ask one at a time', async () => {
    const { world, ssh } = await setUp();
    world.env.GIT_SSH = world.home.script('connect', `case $1 in -*) exit 1;; esac; exec ${ssh} "$@"`);
    await hostWith(world, (name) => `forge:${world.dir}/upstreams/${name}`).ok('apply', '--yes', 'p1', 'p2', 'p3');
    expect(questionsIn(world)).not.toContain('two at once');
  });
});

describe('a login from .netrc', () => {
  async function hostFor(password, answerStranger) {
    const { url } = await serve(({ url: path, headers }, response) => {
      if (path === '/sign-in') response.writeHead(200, { 'Content-Type': 'text/html' }).end('<html>');
      else if (headers.authorization === LOGIN) response.end('private\n');
      else if (headers.authorization) response.writeHead(401).end();
      else answerStranger(response);
    });
    const host = new World().host().manifest({ packages: { lib: `${url}/a.h` } });
    host.world.home.write({ '.netrc': `machine 127.0.0.1 # at work\n login secret password ${password}\n` });
    return host;
  }
  const toSignIn = (response) => response.writeHead(302, { Location: '/sign-in' }).end();

  test('goes with the first request', async () => {
    const host = await hostFor('secret', toSignIn);
    await host.apply();
    expect(host.read('vendor/lib/a.h')).toBe('private\n');
  });

  test('that is outdated does not make a sign-in page pass for the file', async () => {
    expect((await (await hostFor('old', toSignIn)).rejected('apply')).message).toContain('HTTP 401');
  });

  test('that is outdated does not keep a public file away', async () => {
    const host = await hostFor('old', (response) => response.end('public\n'));
    await host.apply();
    expect(host.read('vendor/lib/a.h')).toBe('public\n');
  });
});
