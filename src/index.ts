import { StringDecoder } from 'node:string_decoder';
import { apply as runApply } from './ops/change/apply.js';
import { plan as runPlan } from './ops/change/plan.js';
import { abortApply as runAbort, continueApply as runContinue } from './ops/change/resume.js';
import type {
  AbortOptions,
  ApplyOptions,
  ApplyResult,
  ContinueOptions,
  Listeners,
  PlanOptions,
} from './ops/options.js';
import type { ExactPlan } from './state/plan-format.js';
import { EspalierError as InternalError, messageOf } from './support/errors.js';
import { type Reporter, silentReporter } from './support/runtime.js';
import { redact } from './support/text.js';

export type { AbortOptions, ApplyOptions, ApplyResult, ContinueOptions, PlanOptions } from './ops/options.js';
export type { VersionChooser, VersionQuestion } from './sources/chooser.js';
export type { LockEntry } from './state/lock/lock.js';
export type { Action, Change, ExactChange, ExactPlan, Note, Plan, Warning } from './state/plan-format.js';

/** `code` is left open here, since later releases add codes, and a version chooser may throw its own. */
export interface EspalierError extends Error {
  readonly code: string;
  readonly hints: string[];
}

export const EspalierError = InternalError as new (
  code: string,
  message: string,
  hints?: string[],
  cause?: unknown,
) => EspalierError;

/** A listener may be called in the middle of an apply or a rollback, so its failure must not stop the work. */
async function callListener(name: keyof Listeners, call: () => unknown): Promise<void> {
  try {
    await call();
  } catch (error) {
    process.emitWarning(`espalier: ${name} failed: ${messageOf(error)}`);
  }
}

function reporterFor({ onNotice, onOutput }: Listeners): Reporter {
  // A chunk may end in the middle of a character.
  const decoder = new StringDecoder();
  return {
    ...silentReporter,
    showsBuilds: true,
    notice: (message, level = 'note') => callListener('onNotice', () => onNotice?.(redact(message), level)),
    output: (chunk) => callListener('onOutput', () => onOutput?.(decoder.write(chunk))),
  };
}

function run<Options extends Listeners, Result>(
  operation: (options: Options) => Promise<Result>,
  options: Options,
): Promise<Result> {
  return operation({ ...options, reporter: reporterFor(options) });
}

/** What `apply` would do. Changes nothing in the repository, and runs no hook. */
export function plan(options: PlanOptions = {}): Promise<ExactPlan> {
  return run(runPlan, options);
}

/** Plans and carries out the plan, wholly or not at all. Rejects with an `EspalierError`. */
export function apply(options: ApplyOptions = {}): Promise<ExactPlan & ApplyResult> {
  return run(runApply, options);
}

/** Finishes an apply that stopped on conflicts, once each file is resolved and staged. */
export function continueApply(options: ContinueOptions = {}): Promise<ExactPlan & ApplyResult> {
  return run(runContinue, options);
}

/** Returns to the state before an apply that stopped on conflicts, or was killed. */
export function abortApply(options: AbortOptions = {}): Promise<void> {
  return run(runAbort, options);
}
