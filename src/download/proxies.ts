import { BlockList, isIP } from 'node:net';
import { EspalierError } from '../support/errors.js';
import { redact } from '../support/text.js';

/** curl's default for a proxy with no port. */
const PROXY_PORT = '1080';

function inNetwork(address: string, network: string): boolean {
  const [start, bits] = network.split('/');
  if (!start) return false;
  const family = isIP(start) === 6 ? 'ipv6' : 'ipv4';
  if (!isIP(start) || isIP(start) !== isIP(address) || !(Number(bits) <= (family === 'ipv6' ? 128 : 32))) return false;
  const list = new BlockList();
  list.addSubnet(start, Math.abs(Math.trunc(Number(bits))), family);
  return list.check(address, family);
}

/** An entry of `no_proxy` is a host with its subdomains, perhaps with a port; a network; or `*`. */
function isExempt(target: URL, list: string): boolean {
  const host = target.hostname.replace(/^\[|\]$|\.$/g, '');
  const withPort = `${host}:${target.port || (target.protocol === 'https:' ? 443 : 80)}`;
  return list
    .toLowerCase()
    .split(/[\s,]+/)
    .map((entry) => entry.replace(/^\*?\.|\.$|[[\]]/g, ''))
    .some(
      (entry) =>
        entry === '*' ||
        inNetwork(host, entry) ||
        (entry !== '' && [host, withPort].some((name) => name === entry || name.endsWith(`.${entry}`))),
    );
}

/** The proxy that git and curl would use. `configured` is git's `http.proxy`, which is empty to turn proxies off. */
export function proxyFor(target: URL, configured: string | undefined, env = process.env): URL | undefined {
  const variable = (name: string) => env[name] || env[name.toUpperCase()];
  const own = target.protocol === 'https:' ? variable('https_proxy') : variable('http_proxy');
  const written = configured ?? (own || variable('all_proxy'));
  if (!written || isExempt(target, variable('no_proxy') ?? '')) return undefined;
  const proxy = URL.parse(written.includes('://') ? written : `http://${written}`);
  if (!proxy || !/^(https?|socks(4a?|5h?)?):$/.test(proxy.protocol))
    throw new EspalierError(
      'download-failed',
      `the proxy "${redact(written.replace(/^[^/]*@/, ''))}" is not an address that can be used`,
      ['Correct http.proxy, or the proxy variable. It may start with http://, https://, socks4:// or socks5://.'],
    );
  if (proxy.protocol !== 'https:' && !/:\d+\/?$/.test(written)) proxy.port = PROXY_PORT;
  return proxy;
}
