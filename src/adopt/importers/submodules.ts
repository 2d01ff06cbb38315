import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import { configValue } from '../../git/host/host.js';
import { lastPublished } from '../../git/host/subtree-marks.js';
import { parseGitmodules } from '../../git/plumbing/gitmodules.js';
import { MODE } from '../../git/plumbing/trees.js';
import { submoduleUrl } from '../../git/remote/remote-url.js';
import { decodeText, encodeText } from '../../state/decode-text.js';
import { lstatIfPresent } from '../../support/files.js';
import type { FoundPackage, ImportFindings, Survey } from '../found.js';
import { readConfigFile } from './read-documents.js';

const KNOWN_KEYS = /^(path|url|branch|remote|shallow|ignore|update|fetchrecursesubmodules)$/;

/** Why a submodule's checkout cannot be imported, if it cannot. `link` is its `.git`. */
function checkoutProblem(folder: string, link: string): string | undefined {
  const stats = lstatIfPresent(link);
  if (stats?.isDirectory()) return 'it holds its own repository; run "git submodule absorbgitdirs" first';
  if (!stats && lstatIfPresent(folder) && readdirSync(folder).length > 0)
    return 'its folder holds files, but is not checked out';
  return undefined;
}

function readGitDirLink(link: string): string {
  return readFileSync(link, 'utf8')
    .replace(/^gitdir: */, '')
    .trim();
}

/** Imports submodules. Commits that were never pushed become local edits. */
export async function importSubmodules(survey: Survey): Promise<ImportFindings> {
  const { host, scratchRepo, files, leave } = survey;
  const links = [...files].filter(([, { mode }]) => mode === MODE.gitlink);
  if (links.length === 0) return { packages: [] };
  const source = files.has('.gitmodules') ? await readConfigFile(survey, '.gitmodules') : Buffer.alloc(0);
  if (!source) return { packages: [] };
  const modules = await parseGitmodules(scratchRepo.repo, source);
  const parent = configValue(await host.settings(), 'remote.origin.url') ?? host.root;
  const packages: FoundPackage[] = [];
  for (const [path, { id: pinned }] of links) {
    const module = modules.find((each) => each.path === path);
    const name = module && !module.name.includes('/') ? module.name : posix.basename(path);
    const url = module?.settings.get('url')?.at(-1);
    const folder = join(host.root, path);
    const link = join(folder, '.git');
    const problem = module && url ? checkoutProblem(folder, link) : '.gitmodules gives no address for it';
    if (problem || !module || !url) {
      leave(name, `the submodule ${path} stays: ${problem}`);
      continue;
    }
    const lost = [...module.settings]
      .filter(([key]) => !KNOWN_KEYS.test(key))
      .map(([key, values]) => `${key} (${values.join('; ')})`);
    if (lost.length > 0)
      leave(name, `these settings have no counterpart, and nothing of them was run: ${lost.join(', ')}`);
    const gitDir = lstatIfPresent(link) && resolve(folder, readGitDirLink(link));
    const branch = module.settings.get('branch')?.at(-1)?.replace(/^\.$/, '') || undefined;
    const others = module.settings.get('remote')?.map((value) => value.replace(/^\S+\s+/, ''));
    const settings = { remote: submoduleUrl(url, parent), method: 'git' as const, branch, 'other-remotes': others };
    const commit = gitDir ? await lastPublished(host, gitDir, pinned) : pinned;
    packages.push({
      tool: 'git submodule',
      name,
      path,
      settings,
      commit,
      hasNoUpdatePolicy: !branch,
      submodule: { name: module.name, pinned, gitDir },
    });
  }
  return { packages };
}

/** `.gitmodules` without some sections, and with every other byte. `undefined` if nothing is left. */
export function withoutSubmodules(content: Buffer, names: string[]): Buffer | undefined {
  const decoded = decodeText(content);
  // A comment just above a section's heading is no part of the section before it.
  const kept = decoded.text
    .split(/^(?=(?:[ \t]*[#;].*\r?\n)*[ \t]*\[)/m)
    .filter((section) => !names.includes(/^\s*\[submodule\s+"(.*)"\]/i.exec(section)?.[1] ?? ''))
    .join('');
  return kept.trim() === '' ? undefined : encodeText({ ...decoded, text: kept });
}
