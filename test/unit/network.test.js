import { expect, test } from 'vitest';
import { loginInNetrc } from '../../src/download/netrc.js';
import { proxyFor } from '../../src/download/proxies.js';
import { serverOf } from '../../src/git/remote/network-settings.js';
import { isPlainSsh } from '../../src/git/remote/ssh.js';
import { pauseAfter } from '../../src/git/remote/transport.js';
import { redact } from '../../src/support/text.js';

test.each([
  ['https://a.org', { https_proxy: 'p:8' }, 'http://p:8/'],
  ['https://a.org', { HTTPS_PROXY: 'p' }, 'http://p:1080/'],
  ['http://a.org', { https_proxy: 'p:8' }, undefined],
  ['https://a.org', { http_proxy: 'p:8' }, undefined],
  ['https://a.org', { all_proxy: 'socks5h://p' }, 'socks5h://p:1080'],
  ['https://x.a.org', { https_proxy: 'p:8', no_proxy: 'b.org, .a.org' }, undefined],
  ['https://xa.org', { https_proxy: 'p:8', no_proxy: 'a.org' }, 'http://p:8/'],
  ['https://10.1.2.3', { https_proxy: 'p:8', NO_PROXY: '10.0.0.0/8' }, undefined],
])('%s under %o goes through %s', (url, env, proxy) => {
  expect(proxyFor(new URL(url), undefined, env)?.href).toBe(proxy);
});

test("git's empty http.proxy turns the variables off", () => {
  expect(proxyFor(new URL('https://a.org'), '', { https_proxy: 'p:8' })).toBeUndefined();
});

test(".netrc's default login goes to a named host, and not to a redirect's", () => {
  const text = 'macdef init\nmachine b.org login no password no\n\ndefault login me password secret\n';
  expect(loginInNetrc(text, 'b.org', { isNamed: true })).toEqual({ username: 'me', password: 'secret' });
  expect(loginInNetrc(text, 'b.org', { isNamed: false })).toBeUndefined();
});

test.each(['jwt', 'auth', 'rlkey', 'access_token', 'X-Amz-Signature'])('?%s= is a secret', (name) => {
  expect(redact(`https://a.org/f?author=me&${name}=s3cret&dl=1`)).toBe(`https://a.org/f?author=me&${name}=***&dl=1`);
});

test.each([
  ['# machine a.org login no password no\nmachine a.org login me password pw', 'me', 'pw'],
  ['machine a.org # the default login is elsewhere\n login me # or password no\n password pw', 'me', 'pw'],
  ['machine b.org login no password no # machine a.org\nMACHINE A.org LOGIN me PASSWORD pw', 'me', 'pw'],
  ['machine a.org protocol https port login me account x password p#w\r\n', 'me', 'p#w'],
  ['machine a.org login me password #pw', 'me', '#pw'],
  ['machine a.org login me password "a \\"b\\"\\t"', 'me', 'a "b"\t'],
  ['\ufeffmachine a.org login token', 'token', ''],
])('.netrc %j gives %s', (text, username, password) => {
  expect(loginInNetrc(text, 'a.org', { isNamed: true })).toEqual({ username, password });
});

test('.netrc gives the password of the user whom the address names', () => {
  const text = 'machine a.org login me password one\nmachine a.org login you password two';
  expect(loginInNetrc(text, 'a.org', { isNamed: true, username: 'you' }).password).toBe('two');
  expect(loginInNetrc(text, 'a.org', { isNamed: true, username: 'third' })).toBeUndefined();
});

test.each([
  ['ssh -i ~/.ssh/work', true],
  ['ssh -v | tee log', false],
  ['my-wrapper', false],
])("that %s takes OpenSSH's options is known by its name: %s", (command, isPlain) => {
  expect(isPlainSsh(command)).toBe(isPlain);
});

test.each([
  ['https://example.org/a', { id: 'git@example.org:', sshHost: 'example.org' }],
  ['https://me@example.com:8443/a', { id: 'https://me@example.com:8443' }],
  ['ssh://git@example.com:2222/a/b', { id: 'ssh://git@example.com:2222', sshHost: 'example.com' }],
  ['origin', { id: 'work:', sshHost: 'work' }],
  ['/a/b', { id: '/a/b' }],
])('the server of %s is %o', (remote, server) => {
  const settings = [
    { key: 'url.git@example.org:.insteadof', value: 'https://example.org/' },
    { key: 'remote.origin.url', value: 'work:a/b' },
  ];
  expect(serverOf(remote, settings)).toEqual(server);
});

test('a server that limits requests is waited for longer than one that fails', () => {
  const pauses = (status) =>
    [1, 2, 3, 4, 5, 6].map((attempt) => pauseAfter(`The requested URL returned error: ${status}`, attempt, 30_000));
  expect(pauses(429)).toEqual([500, 1000, 2000, 4000, 8000, undefined]);
  expect(pauses(503).filter(Boolean)).toEqual([250, 1000]);
  expect(pauses(404).filter(Boolean)).toEqual([]);
});
