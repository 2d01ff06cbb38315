import { withBuilds } from '../../build/builds.js';
import { expandTargets } from '../../resolve/expand-targets.js';
import { specOf } from '../../state/manifest/manifest.js';
import { readProject } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import type { CommonOptions } from '../options.js';
import { type Frontend, inSession, layoutIn } from '../session.js';
import { ecosystemOf } from '../wiring.js';
import { withApplyLock } from './plan-and-apply.js';

/** Builds installed packages, whatever the policy. One that says `build: false` is built only when it is named. */
export function build(
  options: CommonOptions & Frontend & { targets?: string[]; manualsOnly?: boolean },
): Promise<string[]> {
  return withApplyLock(options, (workspace) =>
    inSession(workspace, readProject(layoutIn(workspace)), async (session) => {
      const { manifest, lock } = session.project;
      const targets = expandTargets(options.targets, session.project);
      const names = [...lock.keys()].filter((name) => targets?.has(name) ?? !specOf(manifest, name).neverBuild);
      if (targets && names.length === 0)
        throw new EspalierError('not-installed', `${[...targets].join(', ')} is not installed`, [
          'Run "espalier apply" first.',
        ]);
      return withBuilds(session, (await ecosystemOf(manifest)).builder, (builds) => builds.run(lock, names, options));
    }),
  );
}
