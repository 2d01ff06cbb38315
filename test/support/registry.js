import { execFileSync } from 'node:child_process';
import { readFile, readFileSync } from 'node:fs';
import { serve } from './servers.js';
import { PROJECT } from './world.js';

const NPM_CACHE =
  process.env.npm_config_cache ?? execFileSync('npm', ['config', 'get', 'cache'], { encoding: 'utf8' }).trim();

/** Where npm's cache, which installed this checkout, keeps the tarball with a digest. */
function cachedTarball(digest) {
  return `${NPM_CACHE}/_cacache/content-v2/sha512/${digest.slice(0, 2)}/${digest.slice(2, 4)}/${digest.slice(4)}`;
}

/** A registry on loopback with the versions in package-lock.json. */
export async function serveLockedPackages() {
  const locked = Object.entries(JSON.parse(readFileSync(`${PROJECT}/package-lock.json`, 'utf8')).packages);
  const { url } = await serve((request, response) => {
    const [, wanted] = /^\/-\/(\w+)\.tgz$/.exec(request.url) ?? [];
    if (wanted)
      return readFile(cachedTarball(wanted), (error, tarball) => response.writeHead(error ? 404 : 200).end(tarball));
    const name = decodeURIComponent(request.url.slice(1));
    const versions = locked
      .filter(([path]) => path.endsWith(`node_modules/${name}`))
      .map(([, { integrity, ...fields }]) => {
        const digest = Buffer.from(integrity.replace('sha512-', ''), 'base64').toString('hex');
        const dist = { integrity, tarball: `${url}/-/${digest}.tgz` };
        return [fields.version, { ...fields, name, dist }];
      });
    const headers = { 'content-type': 'application/json', 'cache-control': 'no-store' };
    if (versions.length === 0) response.writeHead(404).end();
    else response.writeHead(200, headers).end(JSON.stringify({ name, versions: Object.fromEntries(versions) }));
  });
  return url;
}
