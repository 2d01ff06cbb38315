import { existsSync, readdirSync, rmSync } from 'node:fs';
import { devNull } from 'node:os';
import { dirname, join } from 'node:path';
import { EspalierError, messageOf } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { toRaw } from '../../support/paths.js';
import { withReader } from '../plumbing/object-reader.js';
import { git, quotePath, withConfig, withEnv } from '../plumbing/run-git.js';
import type { ScratchRepo } from '../plumbing/scratch-repo.js';
import { EMPTY_TREE, parseCommit } from '../plumbing/trees.js';
import { configFlag, type Host } from './host.js';

/** Sets a path, from the top of the repository, to an object or to new content. With neither, removes it. */
export interface PathEdit {
  path: string;
  mode?: string;
  id?: string;
  content?: () => string;
}

export interface CommitSpec {
  message: string;
  /** Commit ids, or positions in the list being written. The tree starts as the first parent's. */
  parents: (string | number)[];
  edits: PathEdit[];
}

/** Copies trees and blobs into the host as one pack, so that the host never depends on the cache. */
export async function importObjects(
  host: Host,
  scratchRepo: ScratchRepo,
  { wanted, present: inHost }: { wanted: string[]; present: string[] },
): Promise<string> {
  const input = [...wanted, ...inHost.map((id) => `^${id}`)]
    .filter((id) => !id.endsWith(EMPTY_TREE))
    .map((id) => `${id}\n`)
    .join('');
  const repo = withEnv(host, {
    GIT_ALTERNATE_OBJECT_DIRECTORIES: quotePath(toRaw(join(scratchRepo.repo.cwd, 'objects'))),
    GIT_NO_REPLACE_OBJECTS: '1',
  });
  const base = join(host.objectsDir, 'pack', 'pack');
  // With no window, git reuses upstream's deltas and searches for no new ones.
  const args = ['pack-objects', '--revs', '--quiet', '--window=0', '--delta-base-offset', '--non-empty', base];
  const leftovers = () =>
    (existsSync(dirname(base)) ? readdirSync(dirname(base)) : []).filter((name) => name.startsWith('tmp_'));
  const earlier = leftovers();
  try {
    const name = await git(withConfig(repo, ['pack.packSizeLimit=0', 'pack.useSparse=false']), args, { input });
    return name && `${base}-${name}`;
  } catch (error) {
    // Git leaves its half-written pack behind, which would keep a full disk full.
    for (const name of leftovers()) if (!earlier.includes(name)) rmSync(join(dirname(base), name), { force: true });
    throw error;
  }
}

export async function readIdentity(host: Host): Promise<{ author: string; committer: string }> {
  try {
    const [author, committer] = await Promise.all([
      git(host, ['var', 'GIT_AUTHOR_IDENT']),
      git(host, ['var', 'GIT_COMMITTER_IDENT']),
    ]);
    return { author, committer };
  } catch (error) {
    if (!/identity unknown|empty ident|auto-detect/i.test(messageOf(error))) throw error;
    throw new EspalierError('no-identity', 'git does not know who you are, so it cannot commit', [
      'Set an identity: git config user.name "Your Name" && git config user.email you@example.org',
    ]);
  }
}

/** The trailer that `git commit --signoff` adds. */
export async function signOffTrailer(host: Host): Promise<string> {
  return `Signed-off-by: ${(await readIdentity(host)).committer.replace(/ \d+ \S+$/, '')}`;
}

function* importStream(
  specs: CommitSpec[],
  { author, committer }: { author: string; committer: string },
): Generator<string> {
  const data = (text: string) => `data ${Buffer.byteLength(text)}\n${text}\n`;
  const name = (parent: string | number) => (typeof parent === 'number' ? `:${parent + 1}` : parent);
  const branch = 'refs/espalier/staging';
  for (const [index, { message, parents, edits }] of specs.entries()) {
    if (parents.length === 0) yield `reset ${branch}\n`;
    yield `commit ${branch}\nmark :${index + 1}\nauthor ${author}\ncommitter ${committer}\n${data(message)}`;
    yield parents.map((parent, position) => `${position === 0 ? 'from' : 'merge'} ${name(parent)}\n`).join('');
    for (const { path, mode, id, content } of edits) {
      const quoted = quotePath(toRaw(path));
      if (content) yield `M ${mode} inline ${quoted}\n${data(content())}`;
      else yield id && id !== EMPTY_TREE ? `M ${mode?.padStart(6, '0')} ${id} ${quoted}\n` : `D ${quoted}\n`;
    }
    yield `\nget-mark :${index + 1}\n`;
  }
  // A branch that ends with no commit is never written, so the host gains no ref.
  yield `reset ${branch}\n\ndone\n`;
}

async function signAll(host: Host, specs: CommitSpec[], unsigned: string[]): Promise<string[]> {
  const objects = await withReader(host, (reader) => Promise.all(unsigned.map((id) => reader.read(id))));
  const signed: string[] = [];
  for (const [index, { message, parents }] of specs.entries()) {
    const { tree } = parseCommit(present(objects[index], 'an unsigned commit').content);
    const parentArgs = parents.flatMap((parent) => [
      '-p',
      typeof parent === 'number' ? present(signed[parent], 'a signed parent') : parent,
    ]);
    try {
      signed.push(
        await git(withConfig(host, ['i18n.commitEncoding=UTF-8']), ['commit-tree', '-S', ...parentArgs, tree], {
          input: message,
        }),
      );
    } catch (error) {
      throw new EspalierError('signing-failed', `commit.gpgSign is on, and signing failed: ${messageOf(error)}`, [
        'Check that "git commit -S" works here.',
      ]);
    }
  }
  return signed;
}

/** Writes commits as objects and returns their ids, once their trees are `imported`. No ref moves, and no hook runs. */
export async function writeCommits(host: Host, specs: CommitSpec[], imported?: Promise<unknown>): Promise<string[]> {
  if (specs.length === 0) return [];
  const [identity, config] = await Promise.all([readIdentity(host), host.settings(), imported]);
  const repo = withConfig(host, ['core.ignoreCase=false', `core.hooksPath=${devNull}`]);
  const ids = (await git(repo, ['fast-import', '--quiet', '--done'], { input: importStream(specs, identity) })).split(
    '\n',
  );
  return configFlag(config, 'commit.gpgsign') ? signAll(host, specs, ids) : ids;
}

/** Stores a file as `git add` would, line-end conversion included. */
export function storeBlob(host: Host, content: Buffer, path: string): Promise<string> {
  return git(withConfig(host, ['core.safecrlf=false']), ['hash-object', '-w', '--stdin', `--path=${path}`], {
    input: content,
  });
}

/** As `storeBlob`, but into the scratch repository, so that the host's objects do not change. */
export function cleanBlob(host: Host, scratchRepo: ScratchRepo, content: Buffer, path: string): Promise<string> {
  const env = { GIT_OBJECT_DIRECTORY: join(scratchRepo.repo.cwd, 'objects') };
  return storeBlob({ ...host, ...withEnv(host, env) }, content, path);
}
