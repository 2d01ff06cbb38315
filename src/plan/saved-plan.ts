import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Resolution } from '../resolve/resolve-request.js';
import { decodeText } from '../state/decode-text.js';
import { canonicalEntry, serialiseLock, setEntry } from '../state/lock/lock.js';
import { entryProblem, parseVersionedJson } from '../state/lock/parse-lock.js';
import type { Change, Plan } from '../state/plan-format.js';
import type { Project } from '../state/project.js';
import { planSchema } from '../state/validators.js';
import { EspalierError, messageOf } from '../support/errors.js';
import type { Installed } from './decide/plan-changes.js';

const AGAIN = 'Make a new one: espalier plan --out FILE';

function parsePlan(bytes: Buffer, file: string): Plan {
  const invalid = (problem: string) =>
    new EspalierError('plan-invalid', `${file} is not a saved plan: ${problem}`, [AGAIN]);
  return parseVersionedJson<Plan>(bytes, { file, kind: 'plan', format: 1, validate: planSchema, invalid });
}

export function readPlanFile(file: string): Plan {
  try {
    return parsePlan(readFileSync(file), file);
  } catch (error) {
    throw error instanceof EspalierError
      ? error
      : new EspalierError('plan-invalid', `the plan ${file} cannot be read: ${messageOf(error)}`, [AGAIN]);
  }
}

/** Digests of the state that a plan starts from. Line ends and encodings are left out, so that a plan made on one machine holds on another. */
export function basisOf(
  project: Project,
  installed: Map<string, Installed>,
  changes: Change[],
): NonNullable<Plan['basis']> {
  const digest = (text: string) => createHash('sha256').update(text).digest('hex');
  const { text } = decodeText(project.editedManifest ?? project.manifestBytes ?? Buffer.alloc(0));
  return {
    manifest: digest(`${project.folder}\0${text.replaceAll('\r\n', '\n')}`),
    lock: digest(serialiseLock(project.lock)),
    trees: Object.fromEntries(changes.map(({ name }) => [name, installed.get(name)?.tree ?? null])),
  };
}

function stale(what: string): EspalierError {
  return new EspalierError('plan-stale', `the saved plan is stale: ${what} has changed since it was made`, [AGAIN]);
}

export function checkSavedTrees({ basis, changes }: Plan, installed: Map<string, Installed>): void {
  const changed = changes.find(({ name }) => basis?.trees[name] !== (installed.get(name)?.tree ?? null));
  if (changed) throw stale(`the package ${changed.name}`);
}

/** The state that a saved plan leads to, once it is known to be meant for this manifest and this lock. */
export function resolutionFromPlan(given: Plan, project: Project): Resolution {
  const { basis, changes } = parsePlan(Buffer.from(JSON.stringify(given)), 'the given value');
  const now = basisOf(project, new Map(), []);
  if (basis?.manifest !== now.manifest) throw stale('the manifest');
  if (basis.lock !== now.lock) throw stale('the lock');

  const resolution: Resolution = { desired: new Map(project.lock), downgrades: new Set(), reasons: new Map() };
  for (const { name, to, action, reason, path } of changes) {
    const declared = project.manifest.packages.get(name)?.path ?? path;
    const problem =
      to &&
      (entryProblem(name, to, project.folder) ??
        (to.path === declared && path === declared
          ? undefined
          : `it puts ${name} somewhere else than the manifest does`));
    if (problem) throw new EspalierError('plan-invalid', `the saved plan cannot be used: ${problem}`, [AGAIN]);
    setEntry(resolution.desired, name, to && canonicalEntry(to));
    if (action === 'downgrade') resolution.downgrades.add(name);
    if (reason) resolution.reasons.set(name, reason);
  }
  return resolution;
}
