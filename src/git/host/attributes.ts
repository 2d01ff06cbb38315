import { homedir } from 'node:os';
import { join } from 'node:path';
import { lstatIfPresent } from '../../support/files.js';
import { namedFields } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { gitFields, nulTerminated, type Repo, withConfig, withEnv } from '../plumbing/run-git.js';
import type { ScratchRepo } from '../plumbing/scratch-repo.js';
import type { FileEntry } from '../plumbing/trees.js';
import { configValue, type Host } from './host.js';
import { IndexFile } from './index-file.js';

/** Each path's attributes. Unspecified ones are left out. */
export type Attributes = Map<RawPath, Map<string, string>>;

async function checkAttributes(repo: Repo, options: string[], paths: RawPath[]): Promise<Attributes> {
  const input = nulTerminated(paths);
  const fields = await gitFields(repo, ['check-attr', ...options, '--stdin', '-z', '--all'], { input });
  const attributes: Attributes = new Map();
  for (let index = 0; index < fields.length; index += 3) {
    const { path, name, value } = namedFields(fields.slice(index, index + 3), 'path', 'name', 'value');
    attributes.set(path, (attributes.get(path) ?? new Map()).set(name, value));
  }
  return attributes;
}

/** The attributes that paths have in the work tree as it stands. */
export function readAttributes(host: Host, paths: RawPath[]): Promise<Attributes> {
  return checkAttributes(host, [], paths);
}

/** The attributes that paths would have in the host, if `ruleFiles` were its only .gitattributes files. */
export async function predictAttributes(
  { host, scratchRepo }: { host: Host; scratchRepo: ScratchRepo },
  ruleFiles: FileEntry[],
  paths: RawPath[],
): Promise<Attributes> {
  const env = { GIT_OBJECT_DIRECTORY: join(scratchRepo.repo.cwd, 'objects') };
  const repo = withConfig(withEnv(host, env), ['core.sparseCheckout=false']);
  const index = IndexFile.empty({ ...host, ...repo }, scratchRepo.scratchPath());
  await index.edit(ruleFiles);
  return checkAttributes(index.host, ['--cached'], paths);
}

/** Whether this clone or this user has attribute rules besides the .gitattributes files. */
export async function hasPersonalRules(host: Host): Promise<boolean> {
  const home = process.env.XDG_CONFIG_HOME || join(homedir(), '.config');
  const files = [join(host.commonDir, 'info/attributes'), join(home, 'git/attributes')];
  return files.some(lstatIfPresent) || Boolean(configValue(await host.settings(), 'core.attributesfile'));
}

/** The name of the filter driver that these attributes choose. */
export function driverOf(attributes: Map<string, string> | undefined): string | undefined {
  const driver = attributes?.get('filter');
  return driver === 'set' || driver === 'unset' ? undefined : driver;
}

/** Whether a filter runs here. LFS counts wherever it is named, since most clones have it. */
export async function isActiveDriver(host: Host, driver: string): Promise<boolean> {
  return driver === 'lfs' || (await host.settings()).some(({ key }) => key.startsWith(`filter.${driver}.`));
}
