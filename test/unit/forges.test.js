import { describe, expect, test } from 'vitest';
import { toGitUrl } from '../../src/emacs/ecosystem/normalise-url.ts';
import { isNetworkAddress, isSshAddress, parseAddress, splitAddress } from '../../src/git/remote/remote-url.ts';
import { readTypedRemote } from '../../src/ops/edit/typed-remote.ts';
import { isDownload } from '../../src/sources/url/url-forms.ts';
import { FORGES, purlOnForge, repositoryAt } from '../../src/state/forges.ts';
import { expandRemote } from '../../src/state/manifest/remote-forms.ts';

describe('an address', () => {
  test.each([
    ['https://me@example.org:8443/o/r', 'url', '/o/r'],
    ['git@example.org:o/r', 'scp-like', 'o/r'],
    ['git@example.org:22:o/r', 'scp-like', '22:o/r'],
    ['git@[::1]:o/r', 'scp-like', 'o/r'],
    ['h:r', 'scp-like', 'r'],
    ['hg::https://example.org/r', 'helper', 'https://example.org/r'],
    ['C:\\r', 'local-path', 'C:\\r'],
    ['o/r:x', 'local-path', 'o/r:x'],
  ])('%s is of the form %s, with the path %s', (address, form, path) => {
    expect(splitAddress(address)).toMatchObject({ form, path });
  });

  test.each([
    ['git@example.org:o/r', 'ssh://git@example.org/o/r'],
    ['example.org:o/r', 'ssh://example.org/o/r'],
    ['file:///srv/r', undefined],
    ['../r', undefined],
  ])('%s is the URL %s', (address, url) => expect(parseAddress(address)?.href).toBe(url));

  test('is reached through ssh, over the network, or neither', () => {
    const addresses = ['h:r', 'git+ssh://h/r', 'https://h/r', 'hg::h', '/srv/r', 'ftp://h/r', '-o:r'];
    expect(addresses.filter(isSshAddress)).toEqual(['h:r', 'git+ssh://h/r', '-o:r']);
    expect(addresses.filter(isNetworkAddress)).toEqual(['h:r', 'git+ssh://h/r', 'https://h/r']);
  });

  test.each([
    ['https://x:token@GitHub.com/o/r.git/', { host: 'github.com', path: 'o/r', isSsh: false }],
    ['https://code.example:8443/g/s/r', { host: 'code.example:8443', path: 'g/s/r', isSsh: false }],
    ['ssh://git@ssh.github.com:443/o/r.git', { host: 'github.com', path: 'o/r', isSsh: true }],
    ['https://www.codeberg.org/o/r', { host: 'codeberg.org', path: 'o/r', isSsh: false }],
    ['work:o/r.git', { host: 'work', path: 'o/r', isSsh: true }],
    ['-oProxyCommand=x:o/r', undefined],
    ['/srv/o/r.git', undefined],
  ])('%s is the repository %j', (address, expected) => {
    expect(repositoryAt(address)).toEqual(expected);
  });

  test.each([
    ['https://raw.github.com/o/r/main/LICENSE', true],
    ['c:/r.zip', true],
    ['h:r.zip', false],
  ])('%s is a download: %s', (address, expected) => expect(isDownload(address, {})).toBe(expected));
});

describe.each(FORGES.filter(({ repositoryPath }) => repositoryPath))('$host', ({ host, aliases = [] }) => {
  test.each([host, ...aliases])('has repositories at %s, for every reader', (name) => {
    expect(repositoryAt(`ssh://git@${name}:443/o/r.git`)).toMatchObject({ host, path: 'o/r' });
    expect(toGitUrl(`ssh://git@${name}:443/o/r.git`)).toBe(`https://${host}/o/r`);
    expect(toGitUrl(`${name}/o/r`)).toBe(`https://${host}/o/r`);
    expect(isDownload(`https://${name}/o/r.js`, {})).toBe(false);
  });
});

test.each(['gitlab.com', 'framagit.org', 'salsa.debian.org'])('%s nests groups, as every GitLab does', (host) => {
  const page = `https://${host}/o/g/r/-/tree/v1`;
  const { remote, view } = readTypedRemote(page, import.meta.dirname);
  expect(expandRemote(remote)).toBe(`https://${host}/o/g/r`);
  expect(view).toBe('v1');
  expect(toGitUrl(page)).toBe(`https://${host}/o/g/r`);
});

test.each([
  ['https://gitlab.gnome.org/o/r#v1.2', { remote: 'https://gitlab.gnome.org/o/r', view: 'v1.2' }],
  ['git+https://gitlab.gnome.org/r', { remote: 'https://gitlab.gnome.org/r' }],
])('%s is typed for %j', (text, expected) => expect(readTypedRemote(text, import.meta.dirname)).toEqual(expected));

test.each([
  ['ssh://git@ssh.github.com:443/O/R.git', 'pkg:github/o/r'],
  ['bitbucket.org:o/r', 'pkg:bitbucket/o/r'],
  ['https://github.org/o/r', undefined],
  ['https://gitlab.com/o/r', undefined],
])('%s has the package URL %s', (address, purl) => expect(purlOnForge(address)).toBe(purl));

test("a forge's file server is not the web site of an owner", () => {
  expect(toGitUrl('https://codeload.github.com/o/r/tar.gz/v1')).toBe('https://github.com/o/r');
});
