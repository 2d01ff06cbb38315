import type { Pin, Source } from '../source.js';
import { choosePublished } from './choose-published.js';
import { downloadPin, fetchPublished } from './download-published.js';
import { latestPublished, listPublished } from './list-published.js';
import { notesOnPublished } from './notes-on-published.js';
import { fitsVersion } from './pick-published.js';
import { nameIn, type Registry } from './registry.js';

function isOlder(registry: Registry, { from, to }: { from: Pin; to: Pin }): boolean {
  const before = from.version?.replace(/^\D+/, '');
  if (!before || !to.version || !registry.readVersion(before)) return false;
  return registry.compare(to.version, before) < 0;
}

/** Packages by name, as they are published. The lock names no server, so a mirror serves as well. */
export function registrySource(registry: Registry): Source {
  const { method, title } = registry;
  const hasPrefix = (remote: string) => remote.toLowerCase().startsWith(`${method}:`);
  return {
    // Git reads the same text as a path on an ssh host.
    recognises: (remote, { knownMethod }) =>
      hasPrefix(remote) && !remote.endsWith('.git') && knownMethod?.(remote) !== 'git',
    remoteProblem: (remote) =>
      hasPrefix(remote) && registry.isName(nameIn(remote))
        ? undefined
        : `must be ${method}:NAME, with a name as ${title} has them; a version goes under "version", and an ssh host called ${method} needs "method: git"`,
    refusedKeys: ['other-remotes', 'releases', 'unpack'],
    keepsOldReleases: true,

    readTyped(text) {
      const { name, version } = registry.splitTyped(nameIn(text));
      return { remote: `${method}:${name}`, version };
    },

    typedVersion: registry.typedVersion,

    identify(remote) {
      const name = nameIn(remote);
      return { registry: title, name: registry.normalName(name), purl: `pkg:${method}/${registry.purlName(name)}` };
    },

    serverKey: (context, remote) => registry.serverKey(context, nameIn(remote)),

    retain(spec, locked) {
      const isMeant = locked.version !== undefined && fitsVersion(registry, spec, locked.version);
      return isMeant && (spec.sha256 ?? locked.sha256) === locked.sha256 ? locked : undefined;
    },

    choose: (context, request) => choosePublished(registry, context, request),
    fetch: (context, pin, origin) => fetchPublished(registry, context, pin, origin),
    fetchAgain: (context, pin, origin) => downloadPin(registry, context, pin, origin),
    isOlder: async (_context, pins) => isOlder(registry, pins),
    list: (context, request) => listPublished(registry, context, request),
    latest: (context, request) => latestPublished(registry, context, request),
    notesOn: (context, change, after) => notesOnPublished(registry, context, change, after),
  };
}
