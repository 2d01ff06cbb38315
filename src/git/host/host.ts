import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { EspalierError } from '../../support/errors.js';
import { namedFields } from '../../support/invariants.js';
import { git, gitEnv, type Repo, runGit } from '../plumbing/run-git.js';

/** The user's repository. Commands run at the top of its work tree. */
export interface Host extends Repo {
  root: string;
  /** This work tree's own git directory. */
  gitDir: string;
  /** The git directory that linked work trees share. */
  commonDir: string;
  objectsDir: string;
  /** The settings that apply here, read once. */
  settings(): Promise<ConfigEntry[]>;
  /** Where this run has saved files that may hold the user's work. */
  savedFiles: string[];
}

export interface Head {
  /** Null before the first commit. */
  commit: string | null;
  /** The full name of the branch. Null when HEAD is detached. */
  ref: string | null;
}

/** Git 2.38 brought `merge-tree --write-tree`, which merges without a work tree. */
const OLDEST_MINOR = 38;

async function checkGitVersion(repo: Repo): Promise<void> {
  const [text, major = 0, minor = 0] = /(\d+)\.(\d+)\S*/.exec(await git(repo, ['--version'])) ?? [];
  if (Number(major) > 2 || (Number(major) === 2 && Number(minor) >= OLDEST_MINOR)) return;
  throw new EspalierError('git-too-old', `git ${text} is too old: Espalier needs git 2.38 or later`, [
    'Install a newer git.',
  ]);
}

export async function openHost(cwd: string, debug: Repo['debug']): Promise<Host> {
  // With both variables set, a repository lives apart from its work tree, as dotfiles often do.
  const { GIT_DIR, GIT_WORK_TREE } = process.env;
  const apart = Boolean(GIT_DIR && GIT_WORK_TREE);
  const repo: Repo = { cwd, env: { ...gitEnv(), ...(apart && { GIT_DIR, GIT_WORK_TREE }) }, debug };
  const query = ['--path-format=absolute', '--show-toplevel', '--git-dir', '--git-common-dir', '--show-object-format'];
  const [found] = await Promise.all([runGit(repo, ['rev-parse', ...query], { accept: [128] }), checkGitVersion(repo)]);
  if (found.code !== 0) {
    const plain = /not a git repository|must be run in a work tree/.test(found.stderr);
    const message = plain
      ? `${cwd} is not inside a git repository with a work tree`
      : found.stderr.trim().replace(/^fatal: /, '');
    throw new EspalierError(
      'no-repository',
      message,
      plain ? ['Run "git init" first, or name a repository with -C DIR.'] : [],
    );
  }
  const lines = found.stdout.toString().split('\n');
  const { top, gitDir, commonDir, format } = namedFields(lines, 'top', 'gitDir', 'commonDir', 'format');
  if (format !== 'sha1') {
    throw new EspalierError(
      'unsupported-repository',
      `this repository uses SHA-256 object names (${format}), which Espalier does not support`,
      ['Git cannot mix them with the SHA-1 names that upstreams use. Vendor into a SHA-1 repository.'],
    );
  }
  const root = realpathSync.native(top);
  const env = { ...repo.env, GIT_LITERAL_PATHSPECS: '1', ...(apart && { GIT_DIR: gitDir, GIT_WORK_TREE: root }) };
  let config: Promise<ConfigEntry[]> | undefined;
  const settings = () => {
    config ??= readConfig({ cwd: root, env, debug });
    return config;
  };
  const objectsDir = join(commonDir, 'objects');
  return { cwd: root, env, debug, root, gitDir, commonDir, objectsDir, settings, savedFiles: [] };
}

export async function resolveCommit(repo: Repo, revision: string): Promise<string | null> {
  const verify = (name: string) =>
    git(repo, ['rev-parse', '--quiet', '--verify', '--end-of-options', name], { accept: [1, 128] });
  // A suffix would become part of the search text in `:/text`.
  const object = revision.startsWith(':') ? await verify(revision) : revision;
  return /^[0-9a-f]{40}$/.exec(object && (await verify(`${object}^{commit}`)))?.[0] ?? null;
}

export async function readHead(host: Host): Promise<Head> {
  const query = ['rev-parse', 'HEAD', '--symbolic-full-name', 'HEAD', '--'];
  const { code, stdout } = await runGit(host, query, { accept: [128] });
  const [commit, name] = stdout.toString().split('\n');
  if (code === 0 && commit && name && name !== '--') return { commit, ref: name === 'HEAD' ? null : name };
  // Before the first commit, or with a tag named HEAD, the two must be asked for apart.
  const ref = await git(host, ['symbolic-ref', '--quiet', 'HEAD'], { accept: [1] });
  return { commit: await resolveCommit(host, 'HEAD'), ref: ref || null };
}

/** Moves a ref only if it still has the value `from`. Null stands for a branch that does not exist. */
export async function moveRef(
  host: Host,
  ref: string | null,
  { from, to, reason }: { from: string | null; to: string | null; reason: string },
): Promise<void> {
  const target = to === null ? ['-d', ref ?? 'HEAD'] : [ref ?? 'HEAD', to];
  await git(host, ['update-ref', ...(ref ? [] : ['--no-deref']), '-m', reason, ...target, from ?? '']);
}

export interface ConfigEntry {
  key: string;
  /** A key with no value is a true boolean. */
  value: string;
}

/** The entries in what `git config -z` prints. */
export function configEntriesIn(output: string): ConfigEntry[] {
  const records = output.split('\0').slice(0, -1);
  return records.map((record) => {
    const end = record.indexOf('\n');
    return end < 0 ? { key: record, value: 'true' } : { key: record.slice(0, end), value: record.slice(end + 1) };
  });
}

export async function readConfig(repo: Repo, query = ['--list']): Promise<ConfigEntry[]> {
  return configEntriesIn(await git(repo, ['config', '-z', ...query], { accept: [1] }));
}

export function configValue(config: ConfigEntry[], key: string): string | undefined {
  return config.findLast((entry) => entry.key === key)?.value;
}

export function configFlag(config: ConfigEntry[], key: string): boolean {
  return /^(true|yes|on|[1-9]\d*)$/i.test(configValue(config, key) ?? '');
}

/** The remote that a partial clone gets its missing objects from. A full clone has none. */
export async function promisorOf(host: Host): Promise<string | undefined> {
  const config = await host.settings();
  const named = config.flatMap(
    ({ key }) => (configFlag(config, key) && /^remote\.(.+)\.promisor$/.exec(key)?.[1]) || [],
  );
  return configValue(config, 'extensions.partialclone') ?? named[0];
}

/** The command that git would page through. */
export function pagerOf(repo: Repo): Promise<string> {
  return git(repo, ['var', 'GIT_PAGER']);
}

/** A path in Espalier's own folder inside the git directory. */
export function statePath(host: Host, name = ''): string {
  return join(host.gitDir, 'espalier', name);
}
