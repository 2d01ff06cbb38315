import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import https from 'node:https';
import net from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { has, site } from '../support/archives.js';
import { serve } from '../support/servers.js';
import { World } from '../support/world.js';

const TEXT = 'int a;\n';
const hostWith = (lib, world = new World()) => world.host().manifest({ packages: { lib } });

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return server.address().port;
}

describe('a proxy', () => {
  test.each(['http_proxy', 'all_proxy', 'http.proxy'])('named by %s, with no scheme, is used', async (setting) => {
    const proxy = await serve((_, response) => response.end(TEXT));
    const host = hostWith('http://127.0.0.1:1/a.h');
    const address = proxy.url.replace('http://', '');
    if (setting === 'http.proxy') host.git('config', 'http.http://127.0.0.1:1/.proxy', address);
    else host.world.env[setting] = address;
    await host.apply();
    expect(proxy.requests.map(({ url }) => url)).toEqual(['http://127.0.0.1:1/a.h']);
  });

  test('of the kind socks5h looks the name up itself', async () => {
    const { server } = await site({ 'a.h': TEXT });
    const names = [];
    const port = await listen(
      net.createServer(async (client) => {
        await once(client, 'data');
        client.write(Buffer.from([5, 0]));
        const [request] = await once(client, 'data');
        names.push(request.toString('latin1', 5, 5 + request[4]));
        client.write(Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
        const target = net.connect(server.address().port, '127.0.0.1').on('error', () => {});
        client
          .on('error', () => {})
          .pipe(target)
          .pipe(client);
      }),
    );
    const host = hostWith('http://localhost:1/a.h');
    host.world.env.all_proxy = `socks5h://127.0.0.1:${port}`;
    await host.apply();
    expect(names).toEqual(['localhost']);
  });
});

test.skipIf(!has('openssl')).each(['SSL_CERT_FILE', 'http.sslCAInfo'])(
  'a certificate in %s is trusted',
  async (setting) => {
    const world = new World();
    const [key, cert] = ['key', 'cert'].map((name) => world.home.path(name));
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
    const tls = { key: fs.readFileSync(key), cert: fs.readFileSync(cert) };
    const port = await listen(https.createServer(tls, (_, response) => response.end(TEXT)));
    const host = hostWith(`https://127.0.0.1:${port}/a.h`, world);
    await expect(host.plan()).rejects.toThrow(/certificate/);
    if (setting === 'SSL_CERT_FILE') world.env[setting] = cert;
    else host.git('config', setting, cert);
    await host.apply();
    expect(host.read('vendor/lib/a.h')).toBe(TEXT);
  },
);
