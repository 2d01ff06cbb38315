import { ecosystemOf } from '../ecosystems/ecosystems.js';
import { commitTimesIn } from '../git/history-queries.js';
import { expandTargets } from '../resolve/expand-targets.js';
import { currentRelease } from '../sources/emacs/archive-source.js';
import { listElpaReleases } from '../sources/emacs/elpa-source.js';
import { allowsRelease, dateOfVersion, toRelease } from '../sources/emacs/release-file.js';
import { fromFirstRemote } from '../sources/first-remote.js';
import { openReleases } from '../sources/git/git-source.js';
import { providersIn } from '../state/dependencies.js';
import { inferMethod } from '../state/infer-method.js';
import type { Method } from '../state/lock.js';
import type { PackageSpec } from '../state/manifest.js';
import { expandRemote } from '../state/remote-forms.js';
import { EspalierError, isTolerable } from '../support/errors.js';
import { redact } from '../support/text.js';
import { satisfies } from '../versions/constraint.js';
import { isPrerelease } from '../versions/version.js';
import { nameFor, parseOperand } from './add.js';
import { readOrStartProject } from './edit.js';
import { effectiveSpec, type LookOptions } from './look.js';
import { writtenRemote } from './package-settings.js';
import { inSession, inWorkspace, type Session } from './session.js';

export interface VersionList {
  name: string;
  method: Method;
  remote: string;
  /** Highest first, with the one that `stable` would take ahead of them all. Times are in seconds. */
  releases: {
    version: string;
    commit?: string;
    time?: number;
    prerelease: boolean;
    allowed: boolean;
    locked: boolean;
  }[];
  branches: { name: string; commit: string; time?: number; default: boolean; locked: boolean }[];
}

async function listAt(session: Session, spec: PackageSpec, remote: string, withTimes: boolean): Promise<VersionList> {
  const { name, method } = spec;
  const entry = session.project.lock.get(name);
  const base = { name, method, remote: redact(remote), branches: [] };
  if (method === 'url')
    return {
      ...base,
      releases: entry?.version ? [{ version: entry.version, prerelease: false, allowed: true, locked: true }] : [],
    };
  if (method !== 'git') {
    const listed =
      method === 'elpa'
        ? await listElpaReleases(session, remote, { asker: name, maxAgeMs: 0 })
        : [await currentRelease(session, spec, remote, false)].map(({ version }) => ({
            version,
            time: dateOfVersion(version),
          }));
    return {
      ...base,
      releases: listed.map(({ version, time }) => ({
        version,
        time,
        prerelease: isPrerelease(toRelease(version).version),
        allowed: allowsRelease(spec, version),
        locked: version === entry?.version,
      })),
    };
  }
  const found = await openReleases(session, spec, remote);
  const { refs, upstream } = found;
  const { passedOver } = await found.newest(({ version }) => !isPrerelease(version));
  const own = (await found.own()).toSorted(
    (a, b) => Number(passedOver.includes(a.tag)) - Number(passedOver.includes(b.tag)),
  );
  const commits = [...own.map(({ tag }) => found.commitOf(tag)), ...refs.branches.values()];
  const times = withTimes ? await commitTimesIn(await upstream.history.open(), commits) : [];
  const releases = own.map((release, index) => {
    const { tag, version } = release;
    return {
      version: tag,
      commit: commits[index],
      time: times[index],
      prerelease: isPrerelease(version),
      allowed: satisfies(release, spec.constraint, spec.prerelease),
      locked: tag === entry?.version,
    };
  });
  const branches = [...refs.branches].map(([branch, commit], index) => ({
    name: branch,
    commit,
    time: times[own.length + index],
    default: branch === refs.defaultBranch,
    locked: branch === entry?.branch,
  }));
  return {
    ...base,
    releases,
    branches: branches.sort((a, b) => Number(b.default) - Number(a.default) || (b.time ?? 0) - (a.time ?? 0)),
  };
}

/** The places that a package, a remote, or a name that is not declared yet may come from. */
async function* specsFor(session: Session, operand: string): AsyncGenerator<PackageSpec> {
  const { project } = session;
  const { manifest } = project;
  const { name = '', remote } = parseOperand(operand, project);
  const spec = effectiveSpec(project, providersIn(project.lock).get(name) ?? name);
  const { libraries } = await ecosystemOf(manifest);
  if (remote !== undefined) {
    const url = expandRemote(remote === redact(remote) ? writtenRemote(project, remote) : remote);
    yield { ...manifest.defaults, name: nameFor(remote), remote: url, method: inferMethod(url, manifest) };
  } else if (spec.remote) yield spec;
  else if (!libraries) expandTargets([name], project);
  else {
    for await (const { method, remote: found } of libraries.candidates(session, name)) {
      session.upstreams.transport.neverPrompt(found);
      yield { ...spec, method, remote: found };
    }
  }
}

/** The releases and branches at the first remote that answers, or with `everyRemote` at each. */
export function versions(
  operand: string,
  options: LookOptions & { everyRemote?: boolean; times?: boolean },
): Promise<VersionList[]> {
  return inWorkspace(options, (workspace) =>
    inSession(workspace, readOrStartProject(workspace), (session) =>
      session.runtime.reporter.stage('Asking upstream', async () => {
        const lists = new Map<string, VersionList>();
        let failure: unknown;
        for await (const spec of specsFor(session, operand)) {
          if (lists.has(spec.remote)) continue;
          try {
            lists.set(
              spec.remote,
              await fromFirstRemote(
                session,
                { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] },
                (remote) => listAt(session, spec, remote, options.times ?? true),
              ),
            );
            if (!options.everyRemote) break;
          } catch (error) {
            if (!isTolerable(error)) throw error;
            failure ??= error;
          }
        }
        if (lists.size > 0) return [...lists.values()];
        throw (
          failure ??
          new EspalierError('unknown-package', `no package named "${operand}" was found`, [
            'Give a remote, or the name of one package.',
          ])
        );
      }),
    ),
  );
}

/** The names that the ecosystem can find, for completion. */
export function availableNames(options: LookOptions): Promise<string[]> {
  return inWorkspace(options, (workspace) =>
    inSession(workspace, readOrStartProject(workspace), async (session) => {
      const { libraries } = await ecosystemOf(session.project.manifest);
      return (await libraries?.knownNames(session, ''))?.sort() ?? [];
    }),
  );
}
