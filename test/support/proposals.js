import { Forge } from './forge.js';
import { installed, lines, World } from './world.js';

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

/** Packages in a repository on a forge. `weekly` runs as CI does, in a new clone of depth 1. */
export async function onForge(names, url) {
  const context = await withPackages(names);
  const forge = await Forge.start(context.world, context.host, url);
  const weekly = async (...flags) => {
    const { code, stdout } = await forge.clone('--depth=1').run('propose', '--pull-request', '--json', ...flags);
    return { code, ...JSON.parse(stdout) };
  };
  return { ...context, forge, weekly };
}

/** A local proposal of v1.1, to which a person has added a commit. The host is back on main. */
export async function withWorkOnProposal() {
  const { lib, host } = await installed();
  lib.release('v1.1');
  await host.ok('propose');
  host.git('switch', '-q', 'espalier/lib');
  host.commit({ 'main.c': 'adapted\n' }).git('switch', '-q', 'main');
  return { lib, host };
}
