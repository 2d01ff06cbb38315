import compare from 'semver/functions/compare.js';
import satisfies from 'semver/functions/satisfies.js';
import validRange from 'semver/ranges/valid.js';
import { asRecord, parseJson } from '../../support/json.js';
import type { PublishedRequirement, Registry } from '../registry/registry.js';
import { configuredRegistry, readNpmConfig } from './npm-config.js';
import { readSemver } from './npm-page.js';

const LOOSE = { loose: true };

/** What `npm install` would add beside the package: not what is optional, and not what its tarball holds. */
function requirementsIn(metadata: string): PublishedRequirement[] {
  const described = asRecord(parseJson(metadata));
  const bundled = described.bundleDependencies ?? described.bundledDependencies;
  const isBundled = (name: string) => bundled === true || (Array.isArray(bundled) && bundled.includes(name));
  const isOptional = (name: string) =>
    Object.hasOwn(asRecord(described.optionalDependencies), name) ||
    asRecord(asRecord(described.peerDependenciesMeta)[name]).optional === true;
  return Object.entries({ ...asRecord(described.peerDependencies), ...asRecord(described.dependencies) })
    .filter(([name]) => !isBundled(name) && !isOptional(name))
    .map(([name, value]) => {
      // In place of a range there may be a tag or an address. Any version is then accepted.
      const range = validRange(String(value), LOOSE) ?? '*';
      return {
        name,
        text: `${name}@${value}`,
        allows: (version) => range === '*' || satisfies(version, range, { ...LOOSE, includePrerelease: true }),
      };
    });
}

export const npmRegistry: Registry = {
  method: 'npm',
  title: 'npm',
  isName: (name) => /^(@[\w~-][\w.~-]*\/[\w~-]|[a-z\d~-])[\w.~-]*$/i.test(name),
  normalName: (name) => name,
  purlName: (name) => name.replace('@', '%40'),

  splitTyped(text) {
    const [, name = text, version] = /^(.[^@]*)@(.+)$/.exec(text) ?? [];
    return { name, version };
  },

  // To npm, 3 and 3.7 are ranges.
  typedVersion: (text) => text.replace(/^v?\d+(\.\d+)?$/, '$&.x'),
  readVersion: readSemver,
  compare: (a, b) => compare(a, b, LOOSE),
  serverKey: ({ upstreams }, name) =>
    configuredRegistry(readNpmConfig(upstreams.base, upstreams.transport.host.root), name) ?? 'default',
  readCatalogue: async (context, request) => (await import('./ask-npm.js')).askNpm(context, request),
  whyNoFile: 'has no tarball at an http(s) address',
  layoutOf: () => ({ name: 'package.tgz', content: '', metadata: 'package.json' }),
  requirementsIn,
};
