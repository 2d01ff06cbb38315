import { resolve } from 'node:path';
import { inUpstreamLayout, pathMapOf } from '../../content/path-map.js';
import { configValue } from '../../git/host/host.js';
import { commitInScratchRepo, formatPatches } from '../../git/plumbing/upstream-commits.js';
import { absoluteRemote } from '../../git/remote/remote-url.js';
import { fromFirstRemote } from '../../sources/first-remote.js';
import { originOf } from '../../sources/origin.js';
import { firstRemote } from '../../sources/source.js';
import { branchProblem, operandProblem } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { expandRemote } from '../../state/manifest/remote-forms.js';
import { codeOf, EspalierError, messageOf } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { redact, shortId } from '../../support/text.js';
import { installedPackage, type ReadOnlyOptions, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';
import { onUnadaptedFiles, type Series } from './own-text.js';
import { onUpstream, replayEdits } from './replay-edits.js';

export interface Pushed {
  name: string;
  remote: string;
  branch: string;
  commit: string;
  subjects: string[];
}

async function seriesOf(session: Session, name: string, entry: LockEntry): Promise<Series> {
  return onUnadaptedFiles(session, name, { entry, drafts: await replayEdits(session, name, entry) });
}

/** Sends a package's local edits to a branch, as commits on top of the locked one. It never forces. */
export function push(target: string, options: ReadOnlyOptions & { branch: string; remote?: string }): Promise<Pushed> {
  return withReadOnlySession(options, async (session) => {
    const { host, scratchRepo, project, upstreams, runtime } = session;
    const { name, spec, entry } = installedPackage(project, target);
    const { branch, remote: given } = options;
    const problem = branchProblem(branch) ?? operandProblem(given ?? '');
    if (problem) throw new EspalierError('usage', `the branch or remote ${problem}`);
    const base = entry.commit;
    if (!base)
      throw new EspalierError('not-git', `${name} comes from a download, which cannot be pushed to`, [
        `Write the edits as patches: espalier diff ${name} --patches DIR`,
      ]);
    const series = await seriesOf(session, name, entry);
    const origin = originOf(name, entry, spec);
    // A push must be able to send any history that the target lacks.
    await runtime.reporter.phase('Fetching', () =>
      fromFirstRemote(session, origin, async (remote) => {
        scratchRepo.attach(await upstreams.get(remote).snapshots.everything());
        if (!(await scratchRepo.info(base)))
          throw new EspalierError('commit-missing', `${redact(remote)} no longer has the locked commit ${base}`, [
            'Upgrade the package first.',
          ]);
      }),
    );
    const root = present((await scratchRepo.info(`${base}^{tree}`))?.id, "the locked commit's tree");
    const commit = await commitInScratchRepo(host, scratchRepo, base, await onUpstream(session, series, root));
    const named = given && configValue(await host.settings(), `remote.${given}.url`);
    const url = given
      ? absoluteRemote(named || expandRemote(given), named ? host.root : project.cwd)
      : upstreams.get(firstRemote(origin)).url;
    await upstreams.transport
      .run(scratchRepo.repo, url, ['push', '--no-follow-tags', '--', url, `${commit}:refs/heads/${branch}`])
      .catch((error) => {
        if (codeOf(error) !== 'remote-failed' || !/non-fast-forward|fetch first/.test(messageOf(error))) throw error;
        throw new EspalierError(
          'push-rejected',
          `the branch ${branch} at ${redact(url)} has commits that these do not build on, and a push is never forced`,
          [
            `Push to a new branch: espalier push ${name} --branch ${branch}-${shortId(commit)}${given ? ` --remote ${redact(given)}` : ''}`,
          ],
        );
      });
    return {
      name,
      remote: redact(url),
      branch,
      commit,
      subjects: series.drafts.map(({ message }) => message.replace(/\n.*/s, '')),
    };
  });
}

/** Writes a package's local edits as files for `git am`, and returns their paths. */
export function writePatches(target: string, folder: string, options: ReadOnlyOptions): Promise<string[]> {
  return withReadOnlySession(options, async (session) => {
    const { host, scratchRepo, project } = session;
    const { name, entry } = installedPackage(project, target);
    const series = await seriesOf(session, name, entry);
    const root = await inUpstreamLayout(scratchRepo, series.entry.tree, pathMapOf(entry));
    const base = scratchRepo.commit(root);
    return formatPatches(scratchRepo, {
      base,
      tip: await commitInScratchRepo(host, scratchRepo, base, await onUpstream(session, series, root)),
      folder: resolve(folder),
    });
  });
}
