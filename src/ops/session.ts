import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { Downloads } from '../download/downloads.js';
import { type Host, openHost, readHead } from '../git/host/host.js';
import type { Workspace } from '../git/host/workspace.js';
import { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { Logins } from '../git/remote/logins.js';
import { Transport } from '../git/remote/transport.js';
import { Upstreams } from '../git/remote/upstreams.js';
import type { PlanContext } from '../plan/context.js';
import { withPristineStore } from '../plan/observe/pristine.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { Change, KnownWarning, Plan } from '../state/plan-format.js';
import { findLayout, type Layout, type ManifestSearch, type Project } from '../state/project.js';
import { codeOf, EspalierError, interrupted, isOfCategory, toEspalierError } from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
import { numberSetting, type Reporter, type Runtime, silentReporter } from '../support/runtime.js';
import { cacheFolderFor } from '../support/system/platform.js';
import { mostJobs } from '../support/system/processes.js';
import type { CommonOptions } from './options.js';
import { ADDRESS_CHECKS, ecosystemOf, MANIFEST_RULES, SOURCES } from './wiring.js';

/** What the command adds to the library's options. */
export interface Frontend {
  reporter?: Reporter;
  interactive?: boolean;
  /** For a command that is several operations. Its maker closes it. */
  logins?: Logins;
  /** The values of `--dependency`. */
  dependencies?: string[];
  /** Called with the plan before it is checked and confirmed, even if it is empty. */
  showPlan?: (plan: Plan) => void;
  /** Called by a command that only reads, before it does, if an apply has stopped, was interrupted or is running. */
  onUnfinishedApply?: (warning: KnownWarning) => void;
  /** Shows one change's diff in the user's pager, and says whether it is accepted. */
  review?: (change: Change, diff: string, pager: string) => Promise<boolean>;
}

export type { Workspace };

/** A project as it stands at one moment, with the means to fetch and merge for it. */
export type Session = Readonly<PlanContext>;

export function cacheDir(): string {
  const { ESPALIER_CACHE_DIR } = process.env;
  return ESPALIER_CACHE_DIR ? resolve(ESPALIER_CACHE_DIR) : cacheFolderFor('espalier');
}

function makeRuntime(options: CommonOptions & Frontend): Runtime {
  const { offline = false, jobs = 16, interactive = false, signal, reporter = silentReporter } = options;
  if (!Number.isInteger(jobs) || jobs < 1)
    throw new EspalierError('usage', `the number of jobs must be a whole number above 0, not ${jobs}`);
  return {
    cacheDir: cacheDir(),
    offline,
    jobs: Math.min(jobs, mostJobs()),
    interactive,
    signal,
    reporter,
    timeoutMs: numberSetting('ESPALIER_TIMEOUT', 30) * 1000,
  };
}

function startFolder({ cwd = '.' }: CommonOptions): string {
  const folder = lstatIfPresent(`${resolve(cwd)}/.`)?.isDirectory() ? realpathSync.native(cwd) : undefined;
  if (folder) return folder;
  throw new EspalierError('no-folder', `the folder ${resolve(cwd)} does not exist`, [
    'Name an existing folder with -C.',
  ]);
}

/** Every failure leaves as an EspalierError, which names the files that were saved before it. */
export async function inWorkspace<T>(
  options: CommonOptions & Frontend,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const { logins = new Logins() } = options;
  let host: Host | undefined;
  try {
    const runtime = makeRuntime(options);
    const cwd = startFolder(options);
    host = await openHost(cwd, runtime.reporter.debug);
    return await work({ runtime, cwd, logins, host });
  } catch (error) {
    // A git that the same Ctrl-C stopped reports a failure of its own.
    const failure =
      options.signal?.aborted && codeOf(error) !== 'interrupted' && codeOf(error) !== 'push-failed'
        ? interrupted()
        : toEspalierError(error);
    if (host?.savedFiles.length) failure.savedFiles = host.savedFiles;
    throw failure;
  } finally {
    if (!options.logins) logins.close();
  }
}

export function placeOf({ host, cwd }: Workspace): ManifestSearch {
  return { root: host.root, cwd, rules: MANIFEST_RULES };
}

export function layoutIn(workspace: Workspace): Layout {
  return findLayout(placeOf(workspace));
}

/** What the sources know of a manifest's package archives. */
export function archivesOf(manifest: Manifest): Pick<Session, 'archives' | 'untaggedReleases'> {
  return {
    archives: manifest.archives,
    untaggedReleases: async () => (await ecosystemOf(manifest)).libraries?.untaggedReleases,
  };
}

/**
 * Runs `work` in a session. If it fails and a cache repository that it used turns out to be damaged,
 * that repository is dropped and `work` runs once more.
 */
export async function inSession<T>(
  workspace: Workspace,
  project: Project,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const { runtime, host } = workspace;
  for (let attempt = 1; ; attempt++) {
    const scratchRepo = new ScratchRepo(host);
    const upstreams = new Upstreams(new Transport(workspace), project.dir);
    const downloads = new Downloads(runtime, upstreams, scratchRepo);
    try {
      const context = {
        runtime,
        host,
        project,
        head: await readHead(host),
        scratchRepo,
        upstreams,
        downloads,
        sources: SOURCES,
        addressChecks: ADDRESS_CHECKS,
        ecosystemOf,
        ...archivesOf(project.manifest),
        // A plan gathers its own warnings. The commands that only read have no use for those of a source.
        warn: () => {},
      };
      return await work(withPristineStore(context));
    } catch (error) {
      if (attempt > 1 || runtime.signal?.aborted || !isOfCategory(toEspalierError(error), 'maybe-damage')) throw error;
      let damaged = false;
      for (const cache of upstreams.caches) damaged = (await cache.discardIfDamaged()) || damaged;
      if (!damaged) throw error;
      runtime.reporter.notice('the cache was damaged, and is being rebuilt');
    } finally {
      // Clean-up never fails a run.
      await Promise.allSettled([scratchRepo.close(), downloads.close()]);
    }
  }
}
