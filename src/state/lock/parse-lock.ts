import { EspalierError, messageOf } from '../../support/errors.js';
import { normalisePath } from '../../support/paths.js';
import {
  firstOverlap,
  folderProblem,
  nameProblem,
  operandProblem,
  ownedFileProblem,
  packagePathProblem,
} from '../check-values.js';
import { decodeText, findConflictMarker, positionAt } from '../decode-text.js';
import { ruleProblem } from '../replace-rule.js';
import { lockSchema, type Validator } from '../validators.js';
import { canonicalEntry, LOCK_FORMAT, type Lock, type LockEntry } from './lock.js';

/** Reads a JSON file of ours, and refuses a format that only a later release knows. */
export function parseVersionedJson<T>(
  bytes: Buffer,
  {
    file,
    kind,
    format,
    validate,
    invalid,
  }: {
    file: string;
    kind: 'lock' | 'plan';
    format: number;
    validate: Validator;
    invalid: (problem: string) => EspalierError;
  },
): T {
  const { text } = decodeText(bytes);
  const marker = findConflictMarker(text);
  if (marker >= 0) throw invalid(`a merge left conflict markers on line ${positionAt(text, marker).line}`);
  let data: { format?: unknown } | null;
  try {
    data = JSON.parse(text);
  } catch (error) {
    throw invalid(`it is not JSON (${messageOf(error)})`);
  }
  if (typeof data?.format === 'number' && data.format > format) {
    throw new EspalierError(
      `${kind}-too-new`,
      `${file} has format ${data.format}, and this Espalier reads up to format ${format}`,
      ['Upgrade Espalier to a newer version, in the way that you installed it.'],
    );
  }
  if (validate(data)) return data as T;
  const first = validate.errors?.find(({ keyword }) => keyword === 'enum') ?? validate.errors?.[0];
  const allowed = [first?.params.allowedValues ?? first?.params.allowedValue ?? []].flat().join(' or ');
  const field = first?.instancePath.slice(1).replaceAll('/', '.') || 'it';
  throw invalid(`${field} ${allowed ? `must be ${allowed}` : first?.message}`);
}

/** A lock can come from anyone's pull request, so its entries are checked as the manifest's are. */
export function entryProblem(name: string, entry: LockEntry, folder: string): string | undefined {
  const pathProblem = entry.shared ? folderProblem : packagePathProblem;
  const backslashProblem = entry.path.includes('\\') ? 'cannot hold a backslash' : undefined;
  const checks = [
    { key: 'name', value: name, problem: nameProblem(name) },
    { key: 'path', value: entry.path, problem: pathProblem(normalisePath(entry.path), folder) ?? backslashProblem },
  ];
  for (const file of entry.owned ?? [])
    checks.push({ key: 'file', value: file, problem: ownedFileProblem(file, entry.path, folder) });
  for (const key of ['remote', 'releases', 'version', 'ref', 'branch'] as const) {
    const value = entry[key];
    if (value !== undefined) checks.push({ key, value, problem: operandProblem(value) });
  }
  const failed = checks.find(({ problem }) => problem);
  if (failed) return `the ${failed.key} "${failed.value}" of ${name} ${failed.problem}`;
  const broken = entry.replace?.map(ruleProblem).find(Boolean);
  return broken && `a rule of ${name} cannot be used: ${broken.message}`;
}

export function parseLock(bytes: Buffer | undefined, { file, folder }: { file: string; folder: string }): Lock {
  if (!bytes) return new Map();
  const invalid = (problem: string) =>
    new EspalierError('lock-invalid', `${file} cannot be read: ${problem}`, [
      'Run "espalier repair", or restore the file from git.',
    ]);
  const data = parseVersionedJson<{ packages: Record<string, LockEntry> }>(bytes, {
    file,
    kind: 'lock',
    format: LOCK_FORMAT,
    validate: lockSchema,
    invalid,
  });
  const lock: Lock = new Map();
  for (const [name, entry] of Object.entries(data.packages)) {
    const problem = entryProblem(name, entry, folder);
    if (problem) throw invalid(problem);
    lock.set(name, canonicalEntry({ ...entry, path: normalisePath(entry.path) }));
  }
  const overlap = firstOverlap(lock, folder);
  if (overlap) throw invalid(overlap.message);
  return lock;
}
