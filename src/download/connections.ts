import { lookup } from 'node:dns/promises';
import type { buildConnector, Dispatcher } from 'undici';
import { type ConfigEntry, configValue, type Host, readConfig } from '../git/host/host.js';
import { remember } from '../support/collections.js';
import type { TlsOptions } from './certificates.js';
import { proxyFor } from './proxies.js';

/** Node gives up on one address of a server after 250 ms, which a far server can miss. This leaves time to send again. */
const ADDRESS_TIMEOUT_MS = 4000;

/** Git's `http.*` settings as they apply to one address. */
async function httpSettingsFor(host: Host, { origin, pathname }: URL): Promise<ConfigEntry[]> {
  const all = (await host.settings()).filter(({ key }) => key.startsWith('http.'));
  const isScoped = all.some(({ key }) => key.split('.').length > 2);
  return isScoped ? readConfig(host, ['--get-urlmatch', 'http', origin + pathname]) : all;
}

/**
 * undici's own SOCKS support is experimental. It lacks SOCKS 4, and the choice of whether the proxy resolves host
 * names.
 */
function throughSocks(proxy: URL, timeout: number, secure: buildConnector.connector): buildConnector.connector {
  const open = async ({ hostname, port, protocol }: buildConnector.Options) => {
    const { SocksClient } = await import('socks');
    const type = proxy.protocol.startsWith('socks5') ? 5 : 4;
    const name = hostname.replace(/^\[|\]$/g, '');
    const host = /[ah]:$/.test(proxy.protocol) ? name : (await lookup(name, { family: type === 4 ? 4 : 0 })).address;
    const login = { userId: decodeURIComponent(proxy.username), password: decodeURIComponent(proxy.password) };
    const { socket } = await SocksClient.createConnection({
      command: 'connect',
      proxy: { host: proxy.hostname, port: Number(proxy.port), type, ...login },
      destination: { host, port: Number(port) || (protocol === 'https:' ? 443 : 80) },
      timeout,
    });
    return socket;
  };
  return (options, done) => {
    open(options).then(
      (socket) =>
        options.protocol === 'https:' ? secure({ ...options, httpSocket: socket }, done) : done(null, socket),
      (error) => done(error, null),
    );
  };
}

/** Ways to reach servers, with the proxies and certificates that git and curl would use. */
export class Connections {
  private readonly agents = new Map<string, Promise<Dispatcher>>();

  constructor(
    private readonly host: Host,
    private readonly timeout: number,
  ) {}

  async to(target: URL): Promise<Dispatcher> {
    const settings = await httpSettingsFor(this.host, target);
    const proxy = proxyFor(target, configValue(settings, 'http.proxy'));
    const isSecure = target.protocol === 'https:' || proxy?.protocol === 'https:';
    // Loading TLS would slow the start of every command.
    const { tlsOptionsOf } = await import('./certificates.js');
    return remember(this.agents, JSON.stringify([proxy, isSecure, settings]), () =>
      this.makeAgent(proxy, isSecure ? tlsOptionsOf(settings, this.host.root) : undefined),
    );
  }

  private async makeAgent(proxy: URL | undefined, tls: TlsOptions | undefined): Promise<Dispatcher> {
    const { Agent, ProxyAgent, buildConnector } = await import('undici');
    const { createSecureContext } = await import('node:tls');
    const { timeout } = this;
    const limits = { headersTimeout: timeout, bodyTimeout: timeout };
    const connect = {
      timeout,
      autoSelectFamilyAttemptTimeout: Math.max(10, Math.min(ADDRESS_TIMEOUT_MS, Math.floor(timeout / 2))),
      ...(tls && { secureContext: createSecureContext(tls), rejectUnauthorized: tls.rejectUnauthorized }),
    };
    if (!proxy) return new Agent({ ...limits, connect });
    if (proxy.protocol.startsWith('socks'))
      return new Agent({ ...limits, connect: throughSocks(proxy, timeout, buildConnector(connect)) });
    // Plain http goes to a proxy as an ordinary request, as curl sends it: many proxies refuse a tunnel to port 80.
    return new ProxyAgent({ ...limits, uri: proxy.href, proxyTunnel: false, proxyTls: connect, requestTls: connect });
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.agents.values()].map(async (agent) => (await agent).destroy()));
  }
}
