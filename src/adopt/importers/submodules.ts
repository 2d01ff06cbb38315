import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import { configValue } from '../../git/host/host.js';
import { lastPublished } from '../../git/host/subtree-marks.js';
import { parseGitmodules } from '../../git/plumbing/gitmodules.js';
import { MODE } from '../../git/plumbing/trees.js';
import { submoduleUrl } from '../../git/remote/remote-url.js';
import { decodeText, encodeText } from '../../state/decode-text.js';
import { lstatIfPresent } from '../../support/files.js';
import type { Findings, Found, Survey } from '../found.js';
import { readConfigFile } from './read-documents.js';

const CARRIED = /^(path|url|branch|remote|shallow|ignore|update|fetchrecursesubmodules)$/;

/** Submodules. Commits that were never pushed become local edits. */
export async function importSubmodules(survey: Survey): Promise<Findings> {
  const { host, scratchRepo, files, leave } = survey;
  const links = [...files].filter(([, { mode }]) => mode === MODE.gitlink);
  if (links.length === 0) return { packages: [] };
  const source = files.has('.gitmodules') ? await readConfigFile(survey, '.gitmodules') : Buffer.alloc(0);
  if (!source) return { packages: [] };
  const modules = await parseGitmodules(scratchRepo.repo, source);
  const parent = configValue(await host.settings(), 'remote.origin.url') ?? host.root;
  const packages: Found[] = [];
  for (const [path, { id: pinned }] of links) {
    const module = modules.find((each) => each.path === path);
    const name = module && !module.name.includes('/') ? module.name : posix.basename(path);
    const url = module?.settings.get('url')?.at(-1);
    const [folder, link] = [join(host.root, path), join(host.root, path, '.git')];
    const problem =
      !module || !url
        ? '.gitmodules gives no address for it'
        : lstatIfPresent(link)?.isDirectory()
          ? 'it holds its own repository; run "git submodule absorbgitdirs" first'
          : !lstatIfPresent(link) && lstatIfPresent(folder) && readdirSync(folder).length > 0
            ? 'its folder holds files, but is not checked out'
            : undefined;
    if (problem || !module || !url) {
      leave(name, `the submodule ${path} stays: ${problem}`);
      continue;
    }
    const lost = [...module.settings]
      .filter(([key]) => !CARRIED.test(key))
      .map(([key, values]) => `${key} (${values.join('; ')})`);
    if (lost.length > 0)
      leave(name, `these settings have no counterpart, and nothing of them was run: ${lost.join(', ')}`);
    const gitDir =
      lstatIfPresent(link) &&
      resolve(
        folder,
        readFileSync(link, 'utf8')
          .replace(/^gitdir: */, '')
          .trim(),
      );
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
