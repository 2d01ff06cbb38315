import { posix } from 'node:path';
import { parseDuration } from '../../support/duration.js';
import { normalisePath } from '../../support/paths.js';
import { isSpdxExpression } from '../../support/spdx.js';
import { didYouMean } from '../../support/suggest.js';
import { parseConstraint } from '../../versions/constraint.js';
import { versionOf } from '../../versions/parse-tag.js';
import { branchProblem, folderProblem, nameProblem, operandProblem, packagePathProblem } from '../check-values.js';
import type { Lock, Method } from '../lock/lock.js';
import type { MethodRules } from '../methods.js';
import { inferMethod, type MethodClues, type Methods } from '../methods.js';
import { pageProblem } from './browser-address.js';
import type { PackageSpec } from './manifest.js';
import type { KeyPath, Problems } from './problems.js';
import { type RawPackage, type RawPolicy, toHooks, toList } from './raw-manifest.js';
import type { Check } from './read-filter.js';
import { entriesOfFiles, readFilter, readReplace } from './read-filter.js';
import { type GroupWithPolicy, inheritPolicy } from './read-groups.js';
import { expandRemote, shorthandProblem } from './remote-forms.js';

export interface PackageContext extends Pick<MethodClues, 'archives' | 'knownMethod'> {
  methods: Methods;
  /** The manifest's folder, from the top of the repository. */
  folder: string;
  directory: string;
  declared: Set<string>;
  lock?: Lock;
  /** Whether the ecosystem can find a package by its name. */
  byName: boolean;
  /** The groups that hold this package. */
  groups: GroupWithPolicy[];
  top: RawPolicy;
  problems: Problems;
}

function readRequires(
  name: string,
  raw: RawPackage,
  { declared, problems, byName, lock, groups }: PackageContext,
): Map<string, string> {
  // A disabled package's dependencies have left the lock with it, so their absence is no mistake.
  const enabled = lock === undefined || groups.length === 0 || groups.some((group) => group.enabled);
  const entries = Object.entries(raw.requires ?? {}).map(([other, text]): [string, string] => {
    const at = ['packages', name, 'requires', other];
    const minimum = text?.replace(/^>=\s*/, '') || '*';
    if (other === name) problems.add(at, `${name} cannot require itself`, 'key');
    else if (!byName && enabled && !declared.has(other) && !lock?.has(other)) {
      problems.add(
        at,
        `${name} requires "${other}", which is not a declared package${didYouMean(other, declared)}`,
        'key',
      );
    }
    if (minimum !== '*' && (!versionOf(minimum) || /^[<>=^~]/.test(minimum))) {
      problems.add(at, `"${text}" is not a minimum version; write one such as "1.2", or "*" for any`);
    }
    return [other, minimum];
  });
  return new Map(entries);
}

function checkVersionKeys(raw: RawPackage, check: Check): void {
  const { version, ref, branch, update, 'tag-pattern': pattern } = raw;
  if (ref)
    check(
      ['ref'],
      ref,
      operandProblem(ref) ?? (version ? 'cannot be used with "version"; keep one of them' : undefined),
    );
  if (branch) check(['branch'], branch, branchProblem(branch));
  if (pattern) check(['tag-pattern'], pattern, pattern.split('{version}').length !== 2 && 'must hold {version} once');
  if (!version) return;
  const unreadable = parseConstraint(version)
    ? undefined
    : 'is not a range that can be read; write one such as ^1.2 or ">=1.2 <2"';
  const follows = update === 'unstable' || (branch && update !== 'stable');
  check(['version'], version, operandProblem(version) ?? unreadable);
  if (follows)
    check(
      ['version'],
      version,
      `picks a release, but "${branch ? 'branch' : 'update: unstable'}" follows a branch; keep one of them`,
    );
}

const REPOSITORY_KEYS = ['ref', 'branch', 'tag-pattern', 'submodules', 'verify-signature'] as const;
const DOWNLOAD_KEYS = ['sha256', 'releases', 'unpack'] as const;

function readMethod(raw: RawPackage, context: PackageContext, check: Check): Method {
  const remote = expandRemote(raw.remote ?? '');
  // A shorthand names a repository, whatever else is written beside it.
  const sha256 = /^https?:/i.test(raw.remote ?? '') ? raw.sha256 : undefined;
  const clues = {
    archives: context.archives,
    knownMethod: context.knownMethod,
    version: raw.version,
    releases: raw.releases,
    sha256,
  };
  const method = raw.method ?? inferMethod(context.methods, remote, clues);
  const rules = context.methods[method];
  const hasTags = Boolean(raw.releases ?? rules.releasesOf?.(remote));
  const refusedKeys = rules.isRepository
    ? DOWNLOAD_KEYS
    : [...REPOSITORY_KEYS.filter((key) => key !== 'tag-pattern' || !hasTags), ...(rules.refusedKeys ?? [])];
  for (const key of refusedKeys)
    check([key], String(raw[key]), Boolean(raw[key]) && `does not apply to a package whose method is ${method}`);
  const malformed = /^https?:/i.test(remote) && !URL.canParse(remote) && 'is not a valid address';
  if (remote) check(['remote'], remote, rules.remoteProblem?.(remote, clues) ?? malformed);
  check(['remote'], remote, pageProblem(remote, rules.isRepository ?? false));
  if (raw.sha256)
    check(['sha256'], raw.sha256, !/^(sha256:)?[\da-f]{64}$/i.test(raw.sha256) && 'must be 64 hexadecimal digits');
  return method;
}

/** The remote that lists a download's releases. A bare version that only fills in {version} is not looked up there. */
function readReleases(
  raw: RawPackage,
  rules: MethodRules,
  check: Check,
): Pick<PackageSpec, 'releases' | 'otherReleases'> {
  const remote = expandRemote(raw.remote ?? '');
  if (raw.releases) {
    check(['releases'], raw.releases, operandProblem(raw.releases) ?? shorthandProblem(raw.releases));
    check(['releases'], raw.releases, !/\{(tag|version)\}/.test(remote) && 'needs {tag} or {version} in the remote');
  }
  const isBare = raw.version && parseConstraint(raw.version)?.kind !== 'range';
  if (!rules.releasesOf) return {};
  const releases = raw.releases ? expandRemote(raw.releases) : rules.releasesOf(remote);
  return isBare && !remote.includes('{tag}') ? { otherReleases: releases } : { releases };
}

function readLoadPath(raw: RawPackage, check: Check): string[] | undefined {
  if (raw['load-path'] == null) return undefined;
  return toList(raw['load-path']).map((written, index) => {
    const folder = normalisePath(written) || '.';
    check(['load-path', index], written, /^(\/|\.\.(\/|$))/.test(folder) && 'must be a folder inside the package');
    return folder;
  });
}

/** Reads the keys that the SBOM, the notices and the advisories use. */
function readInventoryKeys(raw: RawPackage, check: Check): Pick<PackageSpec, 'license' | 'cpe' | 'ignoredAdvisories'> {
  const { license, cpe } = raw;
  if (license)
    check(
      ['license'],
      license,
      !isSpdxExpression(license) &&
        'is not an SPDX expression; write one such as MIT, "MIT OR Apache-2.0" or LicenseRef-NAME',
    );
  if (cpe)
    check(
      ['cpe'],
      cpe,
      !/^cpe:(2\.3:|\/)[aho*](:\S*)?$/.test(cpe) &&
        'is not a CPE name; write one such as cpe:2.3:a:zlib:zlib:1.3:*:*:*:*:*:*:*',
    );
  const ignored = Object.entries(raw['ignore-advisories'] ?? {}).map(([id, reason]): [string, string] => [
    id,
    reason ?? '',
  ]);
  return { license: license ?? undefined, cpe: cpe ?? undefined, ignoredAdvisories: new Map(ignored) };
}

export function readPackage(name: string, value: RawPackage | string | null, context: PackageContext): PackageSpec {
  const { problems, groups } = context;
  const at = ['packages', name];
  const raw: RawPackage = typeof value === 'string' ? { remote: value } : (value ?? {});
  const check: Check = (key, text, problem) => {
    if (problem) problems.add([...at, ...key], `the ${key[0]} "${text}" of ${name} ${problem}`);
  };
  if (!raw.remote && !context.byName && !problems.hasWithin(at))
    problems.add(at, `${name} has no remote; give it one, such as github:owner/${name}`, 'key');
  const badName = nameProblem(name);
  if (badName) problems.add(at, `the package name "${name}" ${badName}`, 'key');

  const readRemote = (remote: string, key: KeyPath) => {
    check(key, remote, operandProblem(remote) ?? shorthandProblem(remote));
    return expandRemote(remote);
  };
  const path = normalisePath(raw.path ?? posix.join(context.directory, name));
  if (raw.path || (!badName && !problems.hasWithin(['directory'])))
    check(['path'], path, (raw.shared ? folderProblem : packagePathProblem)(path, context.folder));
  const method = readMethod(raw, context, check);
  const { releases, otherReleases } = readReleases(raw, context.methods[method], check);
  const versionIsLabel = context.methods[method].versionIsLabel && !releases;
  if (versionIsLabel) check(['version'], raw.version ?? '', operandProblem(raw.version ?? ''));
  else checkVersionKeys(raw, check);
  const policy = inheritPolicy(name, raw, context, problems);
  const readConstraint = (text: string): PackageSpec['constraint'] =>
    versionIsLabel ? { kind: 'exact', text } : parseConstraint(text);
  const groupSetsEnforcement = groups.some((group) => group.policy['enforce-min-version'] != null);
  return {
    name,
    method,
    sha256: raw.sha256?.toLowerCase().replace('sha256:', ''),
    remote: readRemote(raw.remote ?? '', ['remote']),
    otherRemotes: toList(raw['other-remotes']).map((remote, index) => readRemote(remote, ['other-remotes', index])),
    constraint: raw.version ? readConstraint(raw.version) : undefined,
    releases,
    otherReleases,
    unpack: raw.unpack ?? undefined,
    ref: raw.ref || undefined,
    update: raw.update ?? (raw.branch ? 'unstable' : raw.version ? 'stable' : (policy.update ?? 'stable')),
    branch: raw.branch || undefined,
    tagPattern: raw['tag-pattern'] ?? undefined,
    loadPath: readLoadPath(raw, check),
    ...readInventoryKeys(raw, check),
    prerelease: raw.prerelease ?? false,
    path,
    filter: readFilter(raw, readReplace(raw.replace, [...at, 'replace'], problems), check),
    positionOf: (source) =>
      problems.positionOf([...at, ...(entriesOfFiles(raw.files).find((each) => each.source === source)?.key ?? [])]),
    requires: readRequires(name, raw, context),
    enforceMinVersion: {
      value: policy['enforce-min-version'] ?? false,
      nearness: raw['enforce-min-version'] != null ? 2 : Number(groupSetsEnforcement),
    },
    minReleaseAge: parseDuration(policy['min-release-age'] ?? '0') ?? 0,
    verifySignature: raw['verify-signature'] ?? false,
    audit: policy.audit ?? false,
    build: policy.build ?? false,
    neverBuild: policy.build === false && (raw.build === false || groups.some((group) => group.policy.build === false)),
    hooks: toHooks(raw.hooks),
    groups: groups.map((group) => group.name),
    enabled: groups.length === 0 || groups.some((group) => group.enabled),
  };
}
