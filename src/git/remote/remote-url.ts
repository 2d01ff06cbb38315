import { homedir } from 'node:os';
import { resolve } from 'node:path';

/** Git's own rule: a colon before any slash makes a URL, unless it follows a drive letter. */
export function isLocalPath(remote: string): boolean {
  return !/^[^/]+:/.test(remote) || /^[a-z]:[/\\]/i.test(remote);
}

export function isLocalRemote(remote: string): boolean {
  return isLocalPath(remote) || /^file:/i.test(remote);
}

/** The form to give to git. A relative path starts at `base`. */
export function absoluteRemote(remote: string, base: string): string {
  return isLocalPath(remote) ? resolve(base, remote.replace(/^~(?=\/|$)/, homedir)) : remote;
}

/** A submodule's URL. One that starts with ./ or ../ is relative to its parent's, taken as a folder. */
export function submoduleUrl(url: string, parent: string): string {
  if (!/^\.\.?\//.test(url)) return url;
  const start = isLocalPath(parent) ? '' : (/^[\w+.-]+:\/\/[^/]*|^[^/]+:/.exec(parent)?.[0] ?? '');
  const segments = parent.slice(start.length).replace(/\/+$/, '').split(/[/\\]/);
  for (const segment of url.split('/')) {
    if (segment === '..' && segments.at(-1) !== '') segments.pop();
    else if (!/^\.{0,2}$/.test(segment)) segments.push(segment);
  }
  return start + segments.join('/');
}
