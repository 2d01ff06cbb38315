import { homedir } from 'node:os';
import { resolve } from 'node:path';

/* The one parser of git's addresses. What a host name means is in state/forges.ts. */

/** An address in two parts, each as it was written. */
interface AddressParts {
  form: 'local-path' | 'helper' | 'url' | 'scp-like';
  /** All that comes before the path: `https://host`, `git@host:` or `hg::`. Empty for a local path. */
  start: string;
  path: string;
}

/** How each form starts. The first that matches counts. */
const STARTS = [
  ['helper', /^[\w+.-]+::/],
  ['url', /^[\w+.-]+:\/\/[^/]*/],
  // A colon in brackets belongs to an IPv6 address.
  ['scp-like', /^[^/:[]*\[[^/\]]*\]:|^[^/][^/:]*:/],
] as const;
const WINDOWS_DRIVE = /^[a-z]:[/\\]/i;

/** Git's own rule: a colon before any slash makes a remote address, unless it follows a drive letter. */
export function splitAddress(remote: string): AddressParts {
  for (const [form, pattern] of WINDOWS_DRIVE.test(remote) ? [] : STARTS) {
    const start = pattern.exec(remote)?.[0];
    if (start) return { form, start, path: remote.slice(start.length) };
  }
  return { form: 'local-path', start: '', path: remote };
}

export function isLocalPath(remote: string): boolean {
  return splitAddress(remote).form === 'local-path';
}

/** A path on this machine, with or without `file:`. */
export function isLocalRemote(remote: string): boolean {
  return isLocalPath(remote) || /^file:/i.test(remote);
}

/** Whether git reaches the address through ssh. */
export function isSshAddress(remote: string): boolean {
  const { form, start } = splitAddress(remote);
  return form === 'scp-like' || /^(git\+)?ssh(\+git)?:\/\//.test(start);
}

/** Whether git reaches the address by one of its own network protocols, and so through no helper program. */
export function isNetworkAddress(remote: string): boolean {
  const { form, start } = splitAddress(remote);
  // ssh would take a host that starts with a dash for an option.
  return form === 'scp-like'
    ? /^([\w.~-]+@)?\w[\w.-]*:$/.test(start)
    : /^(https?|git|ssh|git\+ssh):\/\/[^-]/i.test(start);
}

/** The address as a URL: `git@host:path` becomes `ssh://git@host/path`. `undefined` if it is local, or cannot be read. */
export function parseAddress(remote: string): URL | undefined {
  if (isLocalRemote(remote)) return undefined;
  const { form, start, path } = splitAddress(remote);
  return URL.parse(form === 'scp-like' ? `ssh://${start.slice(0, -1)}/${path}` : remote) ?? undefined;
}

/** The form to give to git. A relative path starts at `base`. */
export function absoluteRemote(remote: string, base: string): string {
  return isLocalPath(remote) ? resolve(base, remote.replace(/^~(?=\/|$)/, homedir)) : remote;
}

/** A submodule's URL. One that starts with ./ or ../ is relative to its parent's, taken as a folder. */
export function submoduleUrl(url: string, parent: string): string {
  if (!/^\.\.?\//.test(url)) return url;
  const { start, path } = splitAddress(parent);
  const segments = path.replace(/\/+$/, '').split(/[/\\]/);
  for (const segment of url.split('/')) {
    if (segment === '..' && segments.at(-1) !== '') segments.pop();
    else if (!/^\.{0,2}$/.test(segment)) segments.push(segment);
  }
  return start + segments.join('/');
}
