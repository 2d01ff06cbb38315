/* A remote on this machine, read from its files. Its config is never read, so nothing in it can run. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { compareText } from '../support/text.js';
import { type ConfigEntry, configValue } from './host.js';
import { isLocalPath } from './remote-url.js';

/** The URL as git will use it: the longest `url.<base>.insteadOf` wins. */
function rewriteUrl(url: string, config: ConfigEntry[]): string {
  const [rule] = config
    .filter(({ key, value }) => /^url\..*\.insteadof$/s.test(key) && url.startsWith(value))
    .sort((a, b) => b.value.length - a.value.length);
  return rule ? rule.key.slice('url.'.length, -'.insteadof'.length) + url.slice(rule.value.length) : url;
}

/** The repository, found as git finds it. Where git may be told to refuse local remotes, it is left to git. */
function localGitDir(url: string, config: ConfigEntry[]): string | undefined {
  const path = rewriteUrl(url, config).replace(/^file:\/\/(?=\/[^%]*$)/, '');
  const policy = configValue(config, 'protocol.file.allow') ?? configValue(config, 'protocol.allow');
  const listed = process.env.GIT_ALLOW_PROTOCOL?.split(':').includes('file');
  if (!isLocalPath(path) || !(listed ?? policy !== 'never')) return undefined;
  const gitDir = ['/.git', '', '.git/.git', '.git']
    .map((suffix) => path + suffix)
    .find((dir) => existsSync(join(dir, 'HEAD')));
  return gitDir && existsSync(join(gitDir, 'objects')) ? gitDir : undefined;
}

export function localObjects(url: string, config: ConfigEntry[]): string | undefined {
  const gitDir = localGitDir(url, config);
  return gitDir && join(gitDir, 'objects');
}

function looseRefs(gitDir: string, folder: string): string[] {
  if (!existsSync(join(gitDir, folder))) return [];
  return readdirSync(join(gitDir, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map(({ parentPath, name }) => relative(gitDir, join(parentPath, name)).replaceAll(sep, '/'));
}

function readListing(gitDir: string): string | undefined {
  // Git packs a ref before it deletes the loose file, so in this order none is missed.
  if (looseRefs(gitDir, 'refs/tags').length > 0) return undefined;
  const branches = looseRefs(gitDir, 'refs/heads').map(
    (name) => [name, readFileSync(join(gitDir, name), 'utf8').trim()] as const,
  );
  const packed = readFileSync(join(gitDir, 'packed-refs'), 'utf8');
  const plain = branches.every(([name, id]) => /^[\w/-]+$/.test(name) && /^[0-9a-f]{40}$/.test(id));
  if (!plain || !/^# pack-refs with:.* fully-peeled /.test(packed)) return undefined;
  const refs = new Map<string, { id: string; peeled?: string }>();
  for (const [, id = '', name = '', peeled] of packed.matchAll(
    /^([0-9a-f]{40}) (refs\/(?:heads|tags)\/.+)\n(?:\^([0-9a-f]{40})\n)?/gm,
  ))
    refs.set(name, { id, peeled });
  for (const [name, id] of branches) refs.set(name, { id });
  const branch = /^ref: (refs\/heads\/.+)\n$/.exec(readFileSync(join(gitDir, 'HEAD'), 'utf8'))?.[1] ?? '';
  const head = refs.get(branch);
  const lines = [...refs]
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, { id, peeled }]) => `${id}\t${name}\n${peeled ? `${peeled}\t${name}^{}\n` : ''}`);
  return head && `ref: ${branch}\tHEAD\n${head.id}\tHEAD\n${lines.join('')}`;
}

/**
 * What `ls-remote --symref` would print, which takes three processes. It serves the usual clone,
 * whose tags are all packed with the commits that they end at. For any other layout, git must be asked.
 */
export function listLocalRefs(url: string, config: ConfigEntry[]): string | undefined {
  const gitDir = localGitDir(url, config);
  try {
    return gitDir && readListing(gitDir);
  } catch {
    return undefined;
  }
}
