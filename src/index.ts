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
import { listSome, redact } from './support/text.js';

export type { AbortOptions, ApplyOptions, ApplyResult, ContinueOptions, PlanOptions } from './ops/options.js';
export type { VersionChooser, VersionQuestion } from './sources/chooser.js';
export type { LockEntry } from './state/lock/lock.js';
export type { Action, Change, ExactChange, ExactPlan, Note, Plan, Warning } from './state/plan-format.js';

/** `code` is left open here, since later releases add codes, and a version chooser may throw its own. */
export interface EspalierError extends Error {
  readonly code: string;
  readonly hints: string[];
  /** The absolute path of each saved file that may hold the user's work. Absent if the call saved none. */
  readonly savedFiles?: string[];
}

export const EspalierError = InternalError as new (
  code: string,
  message: string,
  hints?: string[],
  cause?: unknown,
) => EspalierError;

const MOST_NAMED = 20;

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

/** The command has printed these as a notice, but a caller of the library may print the error alone. */
function nameSavedFiles(error: InternalError): void {
  if (!error.savedFiles) return;
  const { message, stack } = error;
  error.message = `${message}\nFiles that may hold your work are saved: ${listSome(error.savedFiles, MOST_NAMED)}`;
  // The stack has its own copy of the message, which is the one that Node prints.
  error.stack = stack?.replace(message, () => error.message);
}

async function run<Options extends Listeners, Result>(
  operation: (options: Options) => Promise<Result>,
  options: Options,
): Promise<Result> {
  try {
    return await operation({ ...options, reporter: reporterFor(options) });
  } catch (error) {
    if (error instanceof InternalError) nameSavedFiles(error);
    throw error;
  }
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
