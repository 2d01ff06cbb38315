import { posix } from 'node:path';
import { reachable } from '../../support/collections.js';
import { parseDuration } from '../../support/duration.js';
import { foldName } from '../../support/file-names.js';
import { normalisePath } from '../../support/paths.js';
import { findOverlaps, folderProblem, fromRoot } from '../check-values.js';
import { decodeText } from '../decode-text.js';
import { filterOf } from '../filter.js';
import type { Lock } from '../lock/lock.js';
import { type LockEntry, requirementsOf } from '../lock/lock.js';
import type { MethodClues, Methods } from '../methods.js';
import { checkShape } from './check-shape.js';
import type { Manifest, ManifestRules, PackageSpec } from './manifest.js';
import { type KeyPath, Problems } from './problems.js';
import { type RawGroup, type RawManifest, type RawPolicy, toHooks } from './raw-manifest.js';
import { readGroups } from './read-groups.js';
import { readPackage } from './read-package.js';
import { MAX_MANIFEST_BYTES, readYaml } from './read-yaml.js';

/** Any other top-level key is an ecosystem's section, except for the `x-` keys that hold anchors. */
const OWN_KEYS = new Set(['directory', 'ecosystem', 'policy', 'packages', 'groups', 'hooks']);

function checkClashes(packages: PackageSpec[], folder: string, problems: Problems): void {
  const seen = new Map<string, string>();
  for (const { name } of packages) {
    const sameButForCase = seen.get(foldName(name));
    if (sameButForCase)
      problems.add(['packages', name], `the names "${sameButForCase}" and "${name}" differ only in case`, 'key');
    seen.set(foldName(name), name);
  }
  // Disabled packages may share a folder, as alternatives. The planner checks those that end up wanted.
  const checkable = packages.filter(
    ({ name, enabled, filter }) => enabled && !filter.shared && !problems.hasWithin(['packages', name]),
  );
  const claims = checkable.map(({ name, path }) => ({ name, path: fromRoot(folder, path) }));
  for (const { name, message } of findOverlaps(claims)) {
    problems.add(['packages', name, 'path'], message);
  }
}

function statesPath(raw: RawManifest, name: string): boolean {
  const written = raw.packages?.[name];
  return typeof written === 'object' && Boolean(written?.path);
}

function checkAges(raw: RawManifest, problems: Problems): void {
  const holders: [KeyPath, unknown][] = [
    [['policy'], raw.policy],
    ...Object.entries(raw.packages ?? {}).map(([name, value]): [KeyPath, unknown] => [['packages', name], value]),
    ...Object.entries(raw.groups ?? {}).map(([name, value]): [KeyPath, unknown] => [
      ['groups', name, 'policy'],
      (value as RawGroup | null)?.policy,
    ]),
  ];
  for (const [path, holder] of holders) {
    const age = (holder as RawPolicy | null | undefined)?.['min-release-age'];
    if (age && parseDuration(age) === undefined)
      problems.add([...path, 'min-release-age'], `"${age}" is not a duration; write one such as 12h, 7d or 2w`);
  }
}

interface LockedContext {
  lock: Lock;
  defaults: PackageSpec;
  methods: Methods;
}

function specFromLock(name: string, entry: LockEntry, { defaults, methods }: LockedContext): PackageSpec {
  const { method, remote, path, ref, tagPattern, tracking, version, releases, unpack } = entry;
  return {
    ...defaults,
    ...{ name, method, remote, path, ref, tagPattern, releases, unpack },
    constraint: methods[method].versionIsLabel && !releases && version ? { kind: 'exact', text: version } : undefined,
    update: tracking === 'branch' || tracking === 'default-branch' ? 'unstable' : 'stable',
    branch: tracking === 'branch' ? entry.branch : undefined,
    prerelease: /\d[-.]?(rc|alpha|beta|pre)/i.test(version ?? ''),
    verifySignature: entry.signed ?? false,
    filter: filterOf(entry),
    requires: new Map(requirementsOf(entry)),
    enabled: false,
    undeclared: true,
  };
}

/** Packages that have left the manifest while others still require them. The lock is then all that describes them. */
function keptDependencies(declared: PackageSpec[], known: LockedContext): PackageSpec[] {
  const { lock } = known;
  const specs = new Map(declared.map((spec) => [spec.name, spec]));
  const needed = reachable(
    specs.keys(),
    (name) => specs.get(name)?.requires.keys() ?? requirementsOf(lock.get(name)).map(([other]) => other),
  );
  return [...lock]
    .filter(([name]) => needed.has(name) && !specs.has(name))
    .map(([name, entry]) => specFromLock(name, entry, known));
}

/**
 * Reads a manifest, or throws one error that lists every mistake in it. `file` names it in messages;
 * `folder` is where it lies, from the top of the repository.
 */
export function parseManifest(
  bytes: Buffer,
  {
    file,
    folder,
    rules,
    knownMethod,
    lock,
  }: { file: string; folder: string; rules: ManifestRules; lock?: Lock } & Pick<MethodClues, 'knownMethod'>,
): Manifest {
  const tooLarge = bytes.length > MAX_MANIFEST_BYTES;
  const decoded = decodeText(tooLarge ? Buffer.alloc(0) : bytes);
  const problems = new Problems(file, decoded.text);
  if (tooLarge) problems.addAt(0, `the manifest is larger than the limit of ${MAX_MANIFEST_BYTES / 2 ** 20} MiB`);
  const data = readYaml(decoded, problems);
  const isBlank = data === null || data === undefined;
  const raw = (checkShape(data, problems) ?? {}) as RawManifest;

  const directory = normalisePath(raw.directory ?? 'vendor');
  const badDirectory = folderProblem(directory, folder);
  if (badDirectory) problems.add(['directory'], `the directory "${directory}" ${badDirectory}`);
  const policy = raw.policy ?? {};
  if (policy.push && policy.commit === false) problems.add(['policy', 'push'], '"push: true" needs "commit: true"');

  const archives = rules.readSections(raw, problems);
  const groups = readGroups(raw, problems);
  const declared = new Set(Object.keys(raw.packages ?? {}));
  const ecosystem = raw.ecosystem ?? 'generic';
  const context = {
    folder,
    directory,
    declared,
    lock,
    top: policy,
    problems,
    archives,
    methods: rules.methods,
    knownMethod,
    byName: ecosystem !== 'generic' || raw.ecosystem === null,
  };
  const packages = Object.entries(raw.packages ?? {}).map(([name, value]) => {
    const holders = groups.filter((group) => group.packages.includes(name));
    return readPackage(name, value, { ...context, groups: holders });
  });
  checkClashes(packages, folder, problems);
  checkAges(raw, problems);
  problems.throwIfAny();
  const defaults = readPackage('package', null, { ...context, groups: [], byName: true });
  if (lock && !context.byName) packages.push(...keptDependencies(packages, { lock, defaults, methods: rules.methods }));
  return {
    directory,
    ownsDirectory: !packages.some(({ name, path }) => posix.dirname(path) === directory && statesPath(raw, name)),
    isBlank,
    ecosystem,
    sections: Object.fromEntries(Object.entries(raw).filter(([key]) => !OWN_KEYS.has(key) && !key.startsWith('x-'))),
    defaults,
    history: policy.history ?? 'linear',
    commit: policy.commit ?? true,
    push: policy.push ?? false,
    pinFile: policy['pin-file'] ?? undefined,
    packages: new Map(packages.map((spec) => [spec.name, spec])),
    groups: new Map(groups.map(({ name, packages, enabled }) => [name, { packages, enabled }])),
    archives,
    hooks: toHooks(raw.hooks),
  };
}
