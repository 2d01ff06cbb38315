import { normalisePath } from '../../support/paths.js';
import { configEntriesIn } from '../host/host.js';
import { git, type Repo, runGit } from './run-git.js';

export interface Submodule {
  name: string;
  path: string;
  /** Every value of every key, by the key's lower-case name. */
  settings: Map<string, string[]>;
}

/** Reads text in git's config syntax, and follows no include. Text that git cannot read gives what came before the fault. */
export async function parseConfigText(repo: Repo, content: Buffer): Promise<[key: string, value: string][]> {
  const output = await git(repo, ['config', '--no-includes', '--file', '-', '--list', '-z'], {
    input: content,
    accept: [128],
  });
  return configEntriesIn(output).map(({ key, value }) => [key, value]);
}

/** The line at which git stops reading such text, if it does. */
export async function faultyLineIn(repo: Repo, content: Buffer): Promise<string | undefined> {
  const args = ['config', '--no-includes', '--file', '-', '--list'];
  const { code, stderr } = await runGit(repo, args, { input: content, accept: [128] });
  return code === 0 ? undefined : /\d+/.exec(stderr)?.[0];
}

export async function parseGitmodules(repo: Repo, content: Buffer): Promise<Submodule[]> {
  const modules = new Map<string, Map<string, string[]>>();
  for (const [key, value] of await parseConfigText(repo, content)) {
    const [, name, setting] = /^submodule\.(.+)\.([^.]+)$/s.exec(key) ?? [];
    if (name === undefined || setting === undefined) continue;
    const settings = modules.get(name) ?? new Map<string, string[]>();
    modules.set(name, settings.set(setting, [...(settings.get(setting) ?? []), value]));
  }
  return [...modules].map(([name, settings]) => ({
    name,
    settings,
    path: normalisePath(settings.get('path')?.at(-1) ?? name),
  }));
}
