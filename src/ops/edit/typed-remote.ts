import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Settings } from '../../adopt/found.js';
import { entryAt, MODE } from '../../git/plumbing/trees.js';
import type { RemoteRefs } from '../../git/remote/refs.js';
import { chooseCommit } from '../../sources/git/choose-commit.js';
import { fetchCommit } from '../../sources/git/fetch-commit.js';
import { ARCHIVE } from '../../sources/url/url-forms.js';
import { GITHUB } from '../../state/forges.js';
import type { BrowserAddress } from '../../state/manifest/browser-address.js';
import { isFrontPage, readBrowserAddress } from '../../state/manifest/browser-address.js';
import { expandRemote, isShorthand, remoteBasename } from '../../state/manifest/remote-forms.js';
import { present } from '../../support/invariants.js';
import { toRaw } from '../../support/paths.js';
import { parseTag } from '../../versions/parse-tag.js';
import type { Session } from '../session.js';

/** `owner/name`, which is taken for a repository on GitHub. */
const OWNER_AND_NAME = /^[a-z\d][\w-]*\/[\w.-]+\/?$/i;

/** npm writes `REMOTE#REVISION`, and Terraform `REMOTE//FOLDER?ref=REVISION`. */
const WITH_REVISION =
  /^(?<address>[^?#]+?)(?:(?<![:/])\/\/(?<folder>[^?#]+))?(?:#(?<fragment>.+)|\?(?:ref|rev|tag|branch)=(?<query>[^&#]+))$/;

function readWithRevision(text: string, cwd: string): BrowserAddress | undefined {
  const { address, folder, fragment, query } = WITH_REVISION.exec(text)?.groups ?? {};
  const revision = query ?? fragment;
  if (address === undefined || revision === undefined) return undefined;
  const { remote, view } = readTypedRemote(address, cwd);
  const isGitAddress = /^git\+|\.git$/.test(address) || isShorthand(address) || OWNER_AND_NAME.test(address);
  // On a page, most fragments are headings of the README.
  const namesRevision =
    isGitAddress || (isFrontPage(address) && (query !== undefined || /^v?\d+(\.\d+)+/.test(revision)));
  if (view || !namesRevision || revision === 'readme') return undefined;
  return { remote, view: folder ? `${revision}/${folder}` : revision };
}

/** A remote as people type or paste it, in the manifest's form. A local path that exists stays one. */
export function readTypedRemote(text: string, cwd: string): BrowserAddress {
  if (existsSync(resolve(cwd, text))) return { remote: text };
  const withRevision = readWithRevision(text, cwd);
  if (withRevision) return withRevision;
  const isOnGitHub = OWNER_AND_NAME.test(text) && !ARCHIVE.test(text) && !text.endsWith('.bundle');
  return isOnGitHub
    ? { remote: `${GITHUB.name}:${text.replace(/(\.git)?\/?$/, '')}` }
    : (readBrowserAddress(text) ?? { remote: text });
}

/** Splits a page's view into a revision and a path. The revision is the longest start that names a tag or a branch, or else the first part. */
function splitView(
  { tags, branches }: RemoteRefs,
  view: string,
): { settings: Settings; commit?: string; path: string } {
  if (/^(pull|merge-requests)\/\d+\/head$/.test(view)) return { settings: { ref: view }, path: '' };
  const parts = view.split('/');
  for (let length = parts.length; length > 0; length--) {
    const name = parts.slice(0, length).join('/');
    const path = parts.slice(length).join('/');
    if (tags.has(name))
      return { settings: parseTag(name) ? { version: name } : { ref: name }, commit: tags.get(name), path };
    if (branches.has(name)) return { settings: { branch: name }, commit: branches.get(name), path };
  }
  const [first = '', ...rest] = parts;
  return { settings: first === 'HEAD' ? { update: 'unstable' } : { ref: first }, path: rest.join('/') };
}

/** The settings that take what a forge's page shows: its version, and its folder or file. */
export async function settingsOfView(
  session: Session,
  remote: string,
  view: string,
): Promise<{ settings: Settings; file?: string }> {
  const url = expandRemote(remote);
  const { settings, commit: listed, path } = splitView(await session.upstreams.get(url).refs(), view);
  if (path === '') return { settings };
  const spec = {
    ...session.project.manifest.defaults,
    name: remoteBasename(url),
    method: 'git' as const,
    remote: url,
    ref: view.split('/')[0],
  };
  const pin = listed ? { method: spec.method, remote: url, commit: listed } : await chooseCommit(session, { spec });
  const { treeish } = await fetchCommit(session, pin, {
    name: spec.name,
    remotes: [url],
    needs: { filter: { subdir: path } },
  });
  const root = present((await session.scratchRepo.info(treeish))?.id, 'a fetched tree');
  const entry = await entryAt(session.scratchRepo, root, toRaw(path));
  const isFile = entry !== undefined && entry.mode !== MODE.tree && entry.mode !== MODE.gitlink;
  return isFile
    ? { settings: { ...settings, files: [path] }, file: path }
    : { settings: { ...settings, subdir: path } };
}
