import { neutralEnv } from '../git/plumbing/run-git.js';
import type { Hooks } from '../state/manifest/manifest.js';
import type { Action, Change } from '../state/plan-format.js';
import type { Project } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { runCommand } from '../support/run-command.js';
import type { Runtime } from '../support/runtime.js';

const EVENTS: Partial<Record<Action, string>> = {
  install: 'install',
  upgrade: 'upgrade',
  downgrade: 'upgrade',
  reinstall: 'reinstall',
  remove: 'remove',
};

interface HookCall {
  hook: string;
  command: string;
  change?: Change;
}

function factsOf(change: Change | undefined): NodeJS.ProcessEnv {
  return {
    ESPALIER_ACTION: change?.action ?? '',
    ESPALIER_PACKAGE: change?.name ?? '',
    ESPALIER_PATH: change?.path ?? '',
    ESPALIER_REMOTE: (change?.to ?? change?.from)?.remote ?? '',
    ESPALIER_FROM_VERSION: change?.from?.version ?? '',
    ESPALIER_FROM_COMMIT: change?.from?.commit ?? '',
    ESPALIER_TO_VERSION: change?.to?.version ?? '',
    ESPALIER_TO_COMMIT: change?.to?.commit ?? '',
  };
}

/** Hooks nest: `apply` is outermost, then `action`, then the operation's own; the top level's around the package's. */
export function hookCalls({ manifest, former }: Project, when: 'pre' | 'post', changes: Change[]): HookCall[] {
  const calls = (hooks: Hooks | undefined, event: string | undefined, change?: Change): HookCall[] => {
    const hook = `${when}-${event}`;
    return (hooks?.[hook] ?? []).map((command) => ({ hook, command, change }));
  };
  const nest = (layers: HookCall[][]) => (when === 'pre' ? layers : layers.toReversed()).flat();
  const own = (change: Change) =>
    (manifest.packages.get(change.name) ?? (change.to ? undefined : former?.packages.get(change.name)))?.hooks;
  const perChange = changes.flatMap((change) =>
    nest(
      ['action', EVENTS[change.action]].flatMap((event) => [
        calls(manifest.hooks, event, change),
        calls(own(change), event, change),
      ]),
    ),
  );
  return changes.length === 0
    ? []
    : nest([
        calls(manifest.hooks, 'apply'),
        changes.flatMap((change) => calls(own(change), 'apply', change)),
        perChange,
      ]);
}

export async function runHooks(
  runtime: Runtime,
  project: Project,
  when: 'pre' | 'post',
  changes: Change[],
): Promise<void> {
  const shared = {
    ...neutralEnv(),
    ESPALIER_ROOT: project.root,
    ESPALIER_PACKAGES: changes.map(({ name }) => name).join('\n'),
  };
  for (const { hook, command, change } of hookCalls(project, when, changes)) {
    const env = { ...shared, ...factsOf(change), ESPALIER_HOOK: hook };
    runtime.reporter.debug(`${hook}: ${command}`);
    const { failure } = await runtime.reporter.yieldTerminal(() =>
      runCommand(runtime, command, { cwd: project.dir, env, show: true }),
    );
    if (failure) {
      throw new EspalierError(
        'hook-failed',
        `the ${hook} hook${change ? ` for ${change.name}` : ''} failed with ${failure}: ${command}`,
        ['Correct the hook or what it checks, or skip hooks with --no-hooks.'],
      );
    }
  }
}
