import type { Category, ErrorCode } from './codes.js';
import { hasCategory } from './codes.js';
import { present } from './invariants.js';

/** Every failure that Espalier expects: a stable code, what failed and why, and what to do next. */
export class EspalierError extends Error {
  readonly code: ErrorCode;
  readonly hints: string[];
  /** Where the run that it ended saved files that may hold the user's work. Absent if it saved none. */
  declare savedFiles?: string[];

  constructor(code: ErrorCode, message: string, hints: string[] = [], cause?: unknown) {
    super(message, { cause });
    this.name = 'EspalierError';
    this.code = code;
    this.hints = hints;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node system error or of an EspalierError. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function isOfCategory(error: unknown, ...categories: Category[]): error is EspalierError {
  return error instanceof EspalierError && hasCategory(error.code, ...categories);
}

export function interrupted(): EspalierError {
  return new EspalierError('interrupted', 'interrupted');
}

export function declined(): EspalierError {
  return new EspalierError('declined', 'declined: nothing was changed');
}

export function diskFull(detail: string): EspalierError {
  return new EspalierError('disk-full', `the disk is full: ${detail}`, ['Free some space and try again.']);
}

export function timedOut(url: string, timeoutMs: number): EspalierError {
  return new EspalierError('remote-timeout', `${url} timed out: no answer for ${timeoutMs / 1000} seconds`, [
    'Try again later, or allow more seconds with ESPALIER_TIMEOUT.',
  ]);
}

export function tooManyFiles(): EspalierError {
  return new EspalierError('file-system', 'the system allows too few open files', [
    'Raise the limit with "ulimit -n 1024", or run with --jobs 1.',
  ]);
}

/** Whether work may go on without what failed: it is no interruption, and no fault of ours. */
export function isTolerable(error: unknown): error is EspalierError {
  return error instanceof EspalierError && error.code !== 'interrupted';
}

/** The result, or the error of a remote that cannot give it. */
export function orFailure<T>(work: Promise<T>): Promise<T | EspalierError> {
  return work.catch((error) =>
    error instanceof EspalierError && !hasCategory(error.code, 'fatal') ? error : Promise.reject(error),
  );
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw interrupted();
}

export function toEspalierError(error: unknown): EspalierError {
  if (error instanceof EspalierError) return error;
  const code = codeOf(error);
  if (code === 'ENOSPC' || code === 'EDQUOT' || code === 'EFBIG') return diskFull(messageOf(error));
  if (code === 'EMFILE' || code === 'ENFILE') return tooManyFiles();
  if (error instanceof Error && 'syscall' in error) {
    return new EspalierError(
      'file-system',
      error.message,
      ['Check that the path exists and that you may use it.'],
      error,
    );
  }
  const hint = 'This is a fault in Espalier. Run again with --verbose, and report the output.';
  return new EspalierError('internal', messageOf(error), [hint], error);
}

/** One error that names every failing package. */
export function combineFailures(failures: [name: string, error: unknown][]): EspalierError {
  const errors = failures.map(([name, error]) => ({ name, error: toEspalierError(error) }));
  const lines = errors.map(({ name, error }) => `${name}: ${error.message}`);
  const message =
    lines.length === 1
      ? lines.join('')
      : `${lines.length} packages failed:\n${lines.map((line) => `  ${line.replaceAll('\n', '\n    ')}`).join('\n')}`;
  const first = present(errors[0], 'a failure').error;
  const hints = [...new Set(errors.flatMap(({ error }) => error.hints))];
  return new EspalierError(first.code, message, hints, first.cause);
}
