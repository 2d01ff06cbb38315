import { configValue } from '../git/host/host.js';
import { isLocalRemote } from '../git/remote/remote-url.js';
import type { ForgeAddress } from './forge.js';
import { runTool, type ToolContext } from './forge-api.js';

/** The other names under which the public forges take git's connections. */
const OTHER_NAMES = /^(www|ssh|altssh)\.(?=(github|gitlab)\.com$)/;

/** The repository that one of git's addresses names. `isSsh`: its host may be an alias. */
export function parseGitAddress(url: string): (ForgeAddress & { isSsh: boolean }) | undefined {
  if (isLocalRemote(url)) return undefined;
  const parsed = URL.parse(url.includes('://') ? url : `ssh://${url.replace(':', '/')}`);
  const path = parsed?.pathname.replace(/^\/+|(\.git)?\/*$/g, '') ?? '';
  if (!parsed || !/^\w/.test(parsed.hostname) || !/^[\w.~-]+(\/[\w.~-]+)+$/.test(path)) return undefined;
  // Only a web address shares its port with the API.
  const host = /^https?:$/.test(parsed.protocol) ? parsed.host : parsed.hostname;
  return { host: host.toLowerCase().replace(OTHER_NAMES, ''), path, isSsh: parsed.protocol.includes('ssh') };
}

/** The host behind an alias, by the ssh that git would run. -G prints its settings, and opens no connection. */
async function hostBehind(context: ToolContext, alias: string): Promise<string | undefined> {
  const { env, settings } = context.host;
  const own = env.GIT_SSH_COMMAND || configValue(await settings(), 'core.sshcommand');
  // Git gives the user's command to the shell, with its arguments apart.
  const commands: [string, ...string[]][] = own
    ? [['sh', '-c', `${own} "$@"`, 'ssh'], ['ssh']]
    : [[env.GIT_SSH || 'ssh']];
  for (const command of commands) {
    const found = /^hostname (\S+)/m.exec((await runTool(context, [...command, '-G', alias])).stdout)?.[1];
    if (found) return found.toLowerCase().replace(OTHER_NAMES, '');
  }
  return undefined;
}

/** What a remote's addresses may mean, likeliest first. */
export async function forgeAddressesOf(context: ToolContext, urls: string[]): Promise<ForgeAddress[]> {
  const addresses: ForgeAddress[] = [];
  for (const { host, path, isSsh } of [...new Set(urls)].flatMap((url) => parseGitAddress(url) ?? [])) {
    const behind = isSsh ? await hostBehind(context, host) : undefined;
    for (const each of new Set([behind ?? host, host])) addresses.push({ host: each, path });
  }
  return addresses;
}
