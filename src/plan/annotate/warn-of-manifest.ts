import { listIndex } from '../../git/host/index-file.js';
import { decodeText } from '../../state/decode-text.js';
import { edgesOf, providersIn } from '../../state/lock/dependencies.js';
import type { Lock } from '../../state/lock/lock.js';
import { specOf } from '../../state/manifest/manifest.js';
import type { Change } from '../../state/plan-format.js';
import { toRaw } from '../../support/paths.js';
import { redact, sameText } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import type { Observed } from '../observe/observe.js';

/** Warns of a password or a token in the manifest, which is committed as it is written. */
export function warnOfCredentials({ project, warn }: PlanContext): void {
  const text = decodeText(project.editedManifest ?? project.manifestBytes ?? Buffer.alloc(0)).text;
  if (redact(text) === text) return;
  warn({
    code: 'credentials-in-manifest',
    message: `${project.manifestPath} holds credentials in a URL, and it is committed; move them to a git credential helper`,
  });
}

/** Git shows no change to a file that it was told not to look at, yet the manifest is committed as it is on disk. */
export async function warnOfHiddenManifest({ host, scratchRepo, head, project, warn }: PlanContext): Promise<void> {
  const { manifestPath, manifestBytes } = project;
  const committed = await scratchRepo.info(`${head.commit}:${manifestPath}`);
  if (!committed || sameText(await scratchRepo.read(committed.id), manifestBytes)) return;
  if (!(await listIndex(host)).some(({ path, unwatched }) => unwatched && path === toRaw(manifestPath))) return;
  warn({
    code: 'manifest-hidden',
    message: `${manifestPath} has changes that skip-worktree or assume-unchanged hides from git; the apply commits them, and clears that mark`,
  });
}

/** Warns of packages that an earlier `--no-commit` left staged. The manifest that names them is committed, and they are not. */
export function warnOfStagedWork({ warn }: PlanContext, { installed }: Observed, changes: Change[]): void {
  const planned = new Set(changes.map(({ name }) => name));
  for (const [name, found] of installed) {
    if (found.standing.kind === 'staged' && !planned.has(name))
      warn({
        code: 'staged-change',
        package: name,
        message:
          'its last change is not committed, and stays so; commit it too, or a clone will not match the manifest',
      });
  }
}

/** Warns of a target that is not installed because it is disabled, and of a removed package that stays as a dependency. */
export function warnOfUnmetTargets(
  { project: { manifest, lock }, warn }: PlanContext,
  desired: Lock,
  { targets = [], removed = [] }: { targets?: Iterable<string>; removed?: string[] },
): void {
  const provided = providersIn(desired);
  for (const name of targets) {
    if (provided.has(name) || lock.has(name) || manifest.packages.get(name)?.enabled !== false) continue;
    const [group] = specOf(manifest, name).groups;
    const message = `it is not installed, because every group that holds it is disabled; to install it: espalier group enable ${group}`;
    warn({ code: 'disabled', package: name, message });
  }
  for (const name of removed) {
    const needs = edgesOf(desired).filter(
      ({ library, provider }) => provider && (library === name || provider === name),
    );
    const beside = Object.entries(desired.get(provided.get(name) ?? name)?.provides ?? {})
      .filter(([, { requires = {} }]) => Object.hasOwn(requires, name))
      .map(([library]) => library);
    const dependents = [...new Set([...needs.map(({ dependent }) => dependent), ...beside])];
    if (dependents.length === 0) continue;
    const message = `${name} is still required by ${dependents.join(', ')}, so it stays as a dependency`;
    warn({ code: 'still-required', package: name, message });
  }
}
