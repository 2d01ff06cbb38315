import { checkDestinations } from '../apply/check-destinations.js';
import { type CheckoutRules, PLAIN_CHECKOUT } from '../apply/checkout-rules.js';
import type { Observed } from '../apply/observe.js';
import type { FileWrite, RecipeInput } from '../apply/recipe.js';
import { listIndex } from '../git/index-file.js';
import { rootTreeOf } from '../git/trees.js';
import { isUncommitted, planChanges } from '../plan/plan-changes.js';
import type { Step } from '../plan/step.js';
import { expandTargets } from '../resolve/expand-targets.js';
import { resolvePackages } from '../resolve/resolve-packages.js';
import { decodeText } from '../state/decode-text.js';
import { providersIn } from '../state/dependencies.js';
import { type Lock, sameEntry } from '../state/lock.js';
import type { Manifest } from '../state/manifest.js';
import type { Change, Plan } from '../state/plan-format.js';
import { isEdited } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { toRaw } from '../support/paths.js';
import { compareText, listSome, redact, sameText } from '../support/text.js';
import { addCounts, buildSteps } from './build-steps.js';
import { generateFiles } from './generate-files.js';
import { inspectCheckout } from './inspect-checkout.js';
import type { ApplyOptions } from './options.js';
import { observePackages } from './recognise-moves.js';
import { refuseMovedFolders } from './refuse-moved.js';
import { basisOf, resolutionFromPlan } from './saved-plan.js';
import type { Session } from './session.js';

/** A plan, with all that is needed to carry it out. */
export interface Prepared extends Observed, Pick<RecipeInput, 'subject' | 'untrack' | 'recordOnly'> {
  plan: Plan;
  steps: Step[];
  generated: FileWrite[];
  checkout: CheckoutRules;
  /** The result is staged beside the user's own merge or staged work, and not committed. */
  joinsStagedWork?: boolean;
}

export interface PrepareOptions extends ApplyOptions {
  /** Put the targets back to their pristine content. */
  reinstall?: boolean;
  /** The work tree is known to be halfway through an apply, and is not checked. */
  unsettled?: boolean;
}

/** A caller in JavaScript has no types to stop it. */
function checkOptions({ plan, upgrade, targets = [], onConflict = 'fail' }: ApplyOptions): void {
  const problem =
    (!Array.isArray(targets) && '"targets" must be a list of names') ||
    (!/^(fail|markers|ours|theirs)$/.test(onConflict) && '"onConflict" must be fail, markers, ours or theirs') ||
    (plan &&
      (upgrade || targets.length > 0) &&
      'a saved plan is applied as it is, so targets and --upgrade cannot be given with it');
  if (problem) throw new EspalierError('usage', problem);
}

function checkLocked(changes: Change[], lock: Lock): void {
  const changing = changes
    .filter(({ name, to }) => !sameEntry(lock.get(name), to))
    .map(({ action, name }) => `${action} ${name}`);
  if (changing.length === 0) return;
  throw new EspalierError(
    'lock-outdated',
    `the lock would change, and --locked forbids that: ${listSome(changing, 10)}`,
    ['Run "espalier apply" without --locked, and commit the result.'],
  );
}

/** The manifest is committed as it is written. */
function warnOfCredentials({ project, warn }: Session): void {
  const text = decodeText(project.editedManifest ?? project.manifestBytes ?? Buffer.alloc(0)).text;
  if (redact(text) === text) return;
  warn({
    code: 'credentials-in-manifest',
    message: `${project.manifestPath} holds credentials in a URL, and it is committed; move them to a git credential helper`,
  });
}

/** Git shows no change to a file that it was told not to look at, yet the manifest is committed as it is on disk. */
async function warnOfHiddenManifest({ host, bench, head, project, warn }: Session): Promise<void> {
  const { manifestPath, manifestBytes } = project;
  const committed = await bench.info(`${head.commit}:${manifestPath}`);
  if (!committed || sameText(await bench.read(committed.id), manifestBytes)) return;
  if (!(await listIndex(host)).some(({ path, unwatched }) => unwatched && path === toRaw(manifestPath))) return;
  warn({
    code: 'manifest-hidden',
    message: `${manifestPath} has changes that skip-worktree or assume-unchanged hides from git; the apply commits them, and clears that mark`,
  });
}

/** The manifest is committed whole, so the commit declares what an earlier `--no-commit` left staged. */
function warnOfStagedWork({ warn }: Session, { installed }: Observed, changes: Change[]): void {
  const planned = new Set(changes.map(({ name }) => name));
  for (const [name, found] of installed) {
    if (isUncommitted(found) && !planned.has(name))
      warn({
        code: 'staged-change',
        package: name,
        message:
          'its last change is not committed, and stays so; commit it too, or a clone will not match the manifest',
      });
  }
}

/** Adds counts and review notes to the changes. A saved plan has been looked at, and keeps the notes that it had. */
async function annotate(session: Session, steps: Step[], saved: Plan | undefined): Promise<void> {
  const changes = steps.map(({ change }) => change);
  const [notes] = await Promise.all([
    saved
      ? changes.map((change) => saved.changes.find(({ name }) => name === change.name)?.notes)
      : import('../review/find-notes.js').then(({ findNotes }) =>
          findNotes(session, session.project.manifest, changes),
        ),
    addCounts(session, steps),
  ]);
  for (const [index, change] of changes.entries()) if (notes[index]?.length) change.notes = notes[index];
}

export function headTreeOf({ head, bench }: Session): Promise<string> {
  return rootTreeOf(bench, head.commit);
}

/** The last part of every plan, whichever command chose the steps. */
export async function completePlan(
  session: Session,
  observed: Observed,
  steps: Step[],
  {
    unsettled,
    manifest = session.project.manifest,
    drop = false,
  }: { unsettled?: boolean; manifest?: Manifest; drop?: boolean },
): Promise<Prepared> {
  const { host, bench, project } = session;
  let checkout = PLAIN_CHECKOUT;
  if (steps.length > 0) {
    const headTree = await headTreeOf(session);
    if (!unsettled) {
      await refuseMovedFolders(session, observed, steps);
      await checkDestinations({ host, bench, headTree }, steps);
    }
    await warnOfHiddenManifest(session);
    checkout = await inspectCheckout(session, steps, headTree);
  }
  const changes = steps.map(({ change }) => change);
  const generated = await generateFiles(session, observed, steps, { manifest, drop });
  const warnings = session.warnings.toSorted(
    (a, b) => compareText(a.package ?? '', b.package ?? '') || compareText(a.code, b.code),
  );
  const files = [...(isEdited(project) ? [project.manifestPath] : []), ...generated.map(({ path }) => path)];
  const plan: Plan = {
    format: 1,
    changes,
    warnings,
    ...(files.length > 0 && { files }),
    basis: basisOf(project, observed.installed, changes),
  };
  return { ...observed, plan, steps, generated, checkout };
}

/** From manifest, lock and HEAD to a plan. Nothing in the repository changes. */
export async function preparePlan(session: Session, options: PrepareOptions): Promise<Prepared> {
  const { project } = session;
  const { manifest, lock, folder } = project;
  const { plan: saved, upgrade = false, followMovedTags = false } = options;
  checkOptions(options);
  const observed = await observePackages(session);
  const committed = new Map([...observed.installed].map(([name, found]) => [name, found.committed?.tree]));
  let targets = expandTargets(options.targets, project);
  const resolution = saved
    ? resolutionFromPlan(saved, project, observed.installed)
    : await resolvePackages(
        { ...session, chooseVersion: options.chooseVersion },
        { manifest, lock, committed, targets, upgrade, followMovedTags },
      );
  if (saved) targets = new Set(saved.changes.map(({ name }) => name));
  for (const warning of saved?.warnings ?? []) session.warn(warning);
  const provided = providersIn(resolution.desired);
  for (const name of [...(targets ?? [])].filter(
    (each) => !provided.has(each) && !lock.has(each) && manifest.packages.get(each)?.enabled === false,
  )) {
    session.warn({
      code: 'disabled',
      package: name,
      message: `${name} is not installed, because every group that holds it is disabled`,
    });
  }

  const discarding = saved?.changes.flatMap(({ name, action, restore }) =>
    action === 'reinstall' && !restore ? name : [],
  );
  const reinstall = options.reinstall ? targets : new Set(discarding);
  const changes = planChanges({ ...resolution, installed: observed.installed, folder, targets, reinstall });
  if (options.locked) checkLocked(changes, lock);
  const steps = await buildSteps(session, changes, observed.installed, options.onConflict);
  if (steps.length > 0) {
    await annotate(session, steps, saved);
    warnOfCredentials(session);
    if (options.commit ?? manifest.commit) warnOfStagedWork(session, observed, changes);
  }
  return completePlan(session, observed, steps, options);
}
