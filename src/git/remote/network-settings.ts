import type { ConfigEntry } from '../host/host.js';
import { configValue } from '../host/host.js';
import { isSshAddress, parseAddress, splitAddress } from './remote-url.js';

const NETWORK_KEY = /^(url|credential|http|protocol|ssh)\.|^core\.(sshcommand|askpass|gitproxy)$/;
const HELPER_KEY = /^credential\.(.*\.)?helper$/;

export function networkSettings(all: ConfigEntry[]): ConfigEntry[] {
  return all.filter(({ key }) => NETWORK_KEY.test(key));
}

function isSame(a: ConfigEntry, b: ConfigEntry | undefined): boolean {
  return a.key === b?.key && a.value === b.value;
}

/**
 * The settings to add outside the host, so that git ends with those that it has inside. Their order matters: an empty
 * `credential.helper` forgets the helpers before it.
 */
export function settingsToAdd(inside: ConfigEntry[], outside: ConfigEntry[]): ConfigEntry[] {
  const shared = inside.findIndex((entry, index) => !isSame(entry, outside[index]));
  if (shared < 0) return [];
  const rest = inside.slice(shared);
  const late = outside.slice(shared);
  // A header that is set outside too would be sent twice.
  const isRepeated = (entry: ConfigEntry) =>
    entry.key.endsWith('.extraheader') &&
    late.some((other) => isSame(entry, other)) &&
    !rest.some(({ key, value }) => key === entry.key && value === '');
  const added = rest.filter((entry) => !isRepeated(entry));
  if (!late.some(({ key }) => HELPER_KEY.test(key))) return added;
  const earlierHelpers = inside.slice(0, shared).filter(({ key }) => HELPER_KEY.test(key));
  return [{ key: 'credential.helper', value: '' }, ...earlierHelpers, ...added];
}

/** The server that git reaches for an address. One login serves all that have the same `id`. */
export interface Server {
  id: string;
  /** Where ssh connects to, if it is used. */
  sshHost?: string;
}

/** `remote` is an address, or the name of one of the host's remotes. The longest `insteadOf` rewrites it. */
export function serverOf(remote: string, settings: ConfigEntry[]): Server {
  const url = configValue(settings, `remote.${remote}.url`) ?? remote;
  const [rule] = settings
    .filter(({ key, value }) => /^url\..*\.insteadof$/.test(key) && url.startsWith(value))
    .sort((a, b) => b.value.length - a.value.length);
  const address = rule ? rule.key.slice('url.'.length, -'.insteadof'.length) + url.slice(rule.value.length) : url;
  const { start } = splitAddress(address);
  const sshHost = isSshAddress(address) ? parseAddress(address)?.hostname.replace(/^\[|\]$/g, '') : undefined;
  return { id: start || address, sshHost };
}
