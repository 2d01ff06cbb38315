import { expandTargets } from '../../resolve/expand-targets.js';
import { fromFirstRemote } from '../../sources/first-remote.js';
import type { Listing } from '../../sources/listing.js';
import { providersIn } from '../../state/lock/dependencies.js';
import type { Method } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { expandRemote } from '../../state/manifest/remote-forms.js';
import { inferMethod } from '../../state/methods.js';
import { EspalierError, isTolerable } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import { unfinishedApply } from '../change/unfinished-apply.js';
import { nameFor, parseOperand } from '../edit/add.js';
import { readOrStartProject } from '../edit/edit.js';
import { writtenRemote } from '../edit/package-settings.js';
import { effectiveSpec, type ReadOnlyOptions } from '../read-only.js';
import { inSession, inWorkspace, type Session } from '../session.js';
import { ecosystemOf } from '../wiring.js';

export interface VersionList extends Listing {
  name: string;
  method: Method;
  remote: string;
}

type VersionsOptions = ReadOnlyOptions & { everyRemote?: boolean; times?: boolean };

async function listAt(session: Session, spec: PackageSpec, remote: string, withTimes: boolean): Promise<VersionList> {
  const { name, method } = spec;
  const locked = session.project.lock.get(name);
  const { branches, releases } = await session.sources[method].list(session, { spec, remote, locked, withTimes });
  return { name, method, remote: redact(remote), branches, releases };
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
    yield {
      ...manifest.defaults,
      name: nameFor(remote),
      remote: url,
      method: inferMethod(session.sources, url, manifest),
    };
  } else if (spec.remote) yield spec;
  else if (!libraries) expandTargets([name], project);
  else {
    for await (const { method, remote: found } of libraries.candidates(session, name)) {
      session.upstreams.transport.neverPrompt(found);
      yield { ...spec, method, remote: found };
    }
  }
}

async function listRemotes(session: Session, operand: string, options: VersionsOptions): Promise<VersionList[]> {
  const lists = new Map<string, VersionList>();
  let failure: unknown;
  for await (const spec of specsFor(session, operand)) {
    if (lists.has(spec.remote)) continue;
    const origin = { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] };
    const list = (remote: string) => listAt(session, spec, remote, options.times ?? true);
    try {
      lists.set(spec.remote, await fromFirstRemote(session, origin, list));
      if (!options.everyRemote) break;
    } catch (error) {
      if (!isTolerable(error)) throw error;
      failure ??= error;
    }
  }
  if (lists.size > 0) return [...lists.values()];
  if (failure) throw failure;
  throw new EspalierError('unknown-package', `no package named "${operand}" was found`, [
    'Give a remote, or the name of one package.',
  ]);
}

/** The releases and branches at the first remote that answers, or with `everyRemote` at each. */
export function versions(operand: string, options: VersionsOptions): Promise<VersionList[]> {
  return inWorkspace(options, async (workspace) => {
    const unfinished = await unfinishedApply(workspace.host);
    if (unfinished) options.onUnfinishedApply?.(unfinished);
    return inSession(workspace, readOrStartProject(workspace), (session) =>
      session.runtime.reporter.phase('Asking upstream', () => listRemotes(session, operand, options)),
    );
  });
}

/** The names that the ecosystem can find, for completion. */
export function availableNames(options: ReadOnlyOptions): Promise<string[]> {
  return inWorkspace(options, (workspace) =>
    inSession(workspace, readOrStartProject(workspace), async (session) => {
      const { libraries } = await ecosystemOf(session.project.manifest);
      return (await libraries?.knownNames(session, ''))?.sort() ?? [];
    }),
  );
}
