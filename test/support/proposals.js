import { lines, World } from './world.js';

export function originOf(host) {
  const origin = host.clone('--bare');
  origin.env = { GIT_DIR: origin.dir };
  return origin;
}

export function statusesIn({ proposals }) {
  return Object.fromEntries(proposals.map(({ name, status }) => [name, status]));
}

export async function withPackages(names, manifest = {}, entries = {}) {
  const world = new World();
  const upstreams = Object.fromEntries(names.map((name) => [name, world.upstreamAt(name)]));
  const host = world.repoAt('host');
  await world.reuse(['propose', names, manifest, entries], async () => {
    for (const name of names) world.upstream(name).release('v1.0', { 'a.txt': lines(), LICENSE: `Terms of ${name}\n` });
    const packages = Object.fromEntries(names.map((name) => [name, { remote: upstreams[name].url, ...entries[name] }]));
    await world
      .host()
      .manifest({ ...manifest, packages })
      .apply();
  });
  return { world, host, ...upstreams };
}
