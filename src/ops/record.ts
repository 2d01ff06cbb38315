import type { FileWrite } from '../apply/recipe.js';
import type { Installed } from '../plan/plan-changes.js';
import type { Step } from '../plan/step.js';
import type { Lock } from '../state/lock.js';
import type { Manifest } from '../state/manifest.js';
import { completePlan, type Prepared } from './prepare-plan.js';
import type { Session } from './session.js';
import { ecosystemOf } from './wiring.js';

/* What `import` and `repair` share: both write down files that are already there. */

/** The lock with each package's libraries filled in, where the ecosystem has them, and the requirements that nothing meets, with the setting that would ignore them. */
export async function withLibraries(
  session: Session,
  { manifest, lock, trees }: { manifest: Manifest; lock: Lock; trees: Map<string, string | undefined> },
): Promise<{ lock: Lock; missing?: { names: string[]; setting: string[] } }> {
  const { libraries } = await ecosystemOf(manifest);
  if (!libraries) return { lock };
  const { describeLibraries } = await import('../resolve/libraries/describe-libraries.js');
  const described = await describeLibraries(session, libraries, {
    manifest,
    lock,
    committed: trees,
    targets: undefined,
    upgrade: false,
    followMovedTags: false,
  });
  const missing = { names: described.missing, setting: libraries.ignoreSetting };
  return { lock: described.lock, missing: missing.names.length > 0 ? missing : undefined };
}

/** One commit, with no squash, trailer, hook or build. */
export async function recordPlan(
  session: Session,
  {
    installed,
    committedLock,
    steps,
    subject,
    files = [],
  }: { installed: Map<string, Installed>; committedLock: Lock; steps: Step[]; subject?: string; files?: FileWrite[] },
): Promise<Prepared> {
  const prepared = await completePlan(session, { installed, committedLock }, steps, { unsettled: true });
  const more = files.filter(({ path }) => !prepared.generated.some((other) => other.path === path));
  const named = [...(prepared.plan.files ?? []), ...more.filter((file) => file.package).map(({ path }) => path)];
  const plan = { ...prepared.plan, ...(named.length > 0 && { files: named }) };
  return { ...prepared, plan, generated: [...prepared.generated, ...more], subject, recordOnly: true };
}
