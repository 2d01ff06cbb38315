import { expect, test } from 'vitest';
import { loginInNetrc } from '../../src/download/netrc.js';
import { proxyFor } from '../../src/download/proxies.js';
import { quietSshCommand, usesSsh } from '../../src/git/remote/network-settings.js';
import { redact } from '../../src/support/text.js';

test.each([
  ['https://a.org', { https_proxy: 'p:8' }, 'http://p:8/'],
  ['https://a.org', { HTTPS_PROXY: 'p' }, 'http://p:1080/'],
  ['http://a.org', { https_proxy: 'p:8' }, undefined],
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
  ['ssh -i ~/.ssh/work', 'ssh -i ~/.ssh/work -o BatchMode=yes'],
  ['my-wrapper', undefined],
])("the user's ssh command %s is made quiet as %s", (value, quiet) => {
  expect(quietSshCommand({}, [{ key: 'core.sshcommand', value }])).toBe(quiet);
});

test('an address that git rewrites to ssh is known as one', () => {
  const settings = [{ key: 'url.git@example.org:.insteadof', value: 'https://example.org/' }];
  expect(usesSsh('https://example.org/a', settings)).toBe(true);
  expect(usesSsh('https://example.com/a', settings)).toBe(false);
});
