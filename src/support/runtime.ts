import pLimit from 'p-limit';
import { combineFailures, EspalierError, throwIfAborted } from './errors.js';
import { present } from './invariants.js';

/** Runs one package's part of a phase, and shows it for as long as it takes. */
export type TrackPackage = <R>(name: string, work: () => Promise<R>) => Promise<R>;

/** How a long operation shows what it is doing. The library is silent; the command draws it. */
export interface Reporter {
  /** One phase of the work. `status` replaces the line of detail under its title. */
  phase<T>(title: string, work: (status: (text: string) => void) => Promise<T>): Promise<T>;
  /** A phase in which `total` packages are worked on, several at a time. */
  packagePhase<T>(title: string, total: number, work: (track: TrackPackage) => Promise<T>): Promise<T>;
  /** The step that the caller's package, or else the phase, has come to, such as "fetching, 1.2 MiB". */
  detail(text: string): void;
  /** Runs work that may use the terminal itself, such as a password prompt or a hook. */
  yieldTerminal<T>(work: () => Promise<T>): Promise<T>;
  /** What a hook or a build printed. */
  output(chunk: Buffer): void;
  /** Whether `output` gets what builds print. Otherwise only the end of a failed build is shown, in its error. */
  showsBuilds?: boolean;
  /** Something that the user must hear even if the command fails later. */
  notice(message: string, label?: 'note' | 'warning'): void;
  debug(message: string): void;
}

export const silentReporter: Reporter = {
  phase: (_title, work) => work(() => {}),
  packagePhase: (_title, _total, work) => work((_name, workOnPackage) => workOnPackage()),
  yieldTerminal: (work) => work(),
  detail: () => {},
  output: () => {},
  notice: () => {},
  debug: () => {},
};

/** The settings of one run, which every layer that does I/O needs. */
export interface Runtime {
  cacheDir: string;
  offline: boolean;
  jobs: number;
  /** Whether a person is at a terminal, and can answer git's prompts. */
  interactive: boolean;
  /** How long a remote may stay silent. */
  timeoutMs: number;
  signal: AbortSignal | undefined;
  reporter: Reporter;
}

/** A positive number from the environment. */
export function numberSetting(variable: string, fallback: number): number {
  const text = process.env[variable];
  if (!text) return fallback;
  if (Number(text) > 0) return Number(text);
  throw new EspalierError('usage', `${variable} is "${text}", which is not a positive number`, [
    `Correct it, or unset it to get ${fallback}.`,
  ]);
}

/** Does `work` for every package, in parallel. One failure does not stop the others, and all are named. */
export async function forEachPackage<T extends { name: string }, R>(
  runtime: Runtime,
  title: string,
  packages: readonly T[],
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  if (packages.length === 0) return [];
  return runtime.reporter.packagePhase(title, packages.length, async (track) => {
    const limit = pLimit(runtime.jobs);
    const one = async (item: T) => {
      throwIfAborted(runtime.signal);
      return track(item.name, () => work(item));
    };
    const results = await Promise.allSettled(packages.map((item) => limit(one, item)));
    throwIfAborted(runtime.signal);
    const failures = results.flatMap((result, index): [string, unknown][] =>
      result.status === 'rejected' ? [[present(packages[index]?.name, "a package's name"), result.reason]] : [],
    );
    if (failures.length > 0) throw combineFailures(failures);
    return results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  });
}
