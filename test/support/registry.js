import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { serve } from './servers.js';
import { PROJECT } from './world.js';

export const NPM_CACHE =
  process.env.npm_config_cache ?? execFileSync('npm', ['config', 'get', 'cache'], { encoding: 'utf8' }).trim();

/**
 * A registry on loopback that lists the versions in package-lock.json. It serves no tarball: npm finds each by its
 * digest in the cache that installed this checkout.
 */
export async function serveLockedPackages() {
  const locked = Object.entries(JSON.parse(readFileSync(`${PROJECT}/package-lock.json`, 'utf8')).packages);
  const { url } = await serve((request, response) => {
    const name = decodeURIComponent(request.url.slice(1));
    const versions = locked
      .filter(([path]) => path.endsWith(`node_modules/${name}`))
      .map(([, { integrity, ...fields }]) => {
        const dist = { integrity, tarball: `${url}/${name}/-/${fields.version}.tgz` };
        return [fields.version, { ...fields, name, dist }];
      });
    const headers = { 'content-type': 'application/json', 'cache-control': 'no-store' };
    if (versions.length === 0) response.writeHead(404).end();
    else response.writeHead(200, headers).end(JSON.stringify({ name, versions: Object.fromEntries(versions) }));
  });
  return url;
}
