import { walkHistory } from '../../git/host/host-history.js';
import { lockedFootprint } from '../../state/check-values.js';
import { specOf } from '../../state/manifest/manifest.js';
import { shortId } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { lockAt, lockedFiles } from '../observe/lock-at.js';
import type { Step } from '../step.js';

/** Whether the package may have been here before: its deletion was committed, or its group was disabled. */
function mayBeReturning({ project }: PlanContext, { change, before, result }: Step): boolean {
  if (!result || before.committed || !project.lockBytes) return false;
  return change.from !== null || specOf(project.manifest, change.name).groups.length > 0;
}

/** Names the commit that holds the edits of each package which comes back without them. The plan itself is the same. */
export async function warnOfEditsLeftBehind(context: PlanContext, steps: Step[]): Promise<void> {
  const { host, head, project, warn } = context;
  const sought = new Map(
    steps
      .filter((step) => mayBeReturning(context, step))
      .map(({ change }) => [change.name, lockedFootprint(project.folder, change.to ? [change.to] : []).paths]),
  );
  if (!head.commit || sought.size === 0) return;
  const folders = [...sought.values()].flat();
  for await (const { parents } of walkHistory(host, head.commit, [], [project.lockPath, ...folders])) {
    for (const parent of parents) {
      const lock = await lockAt(context, parent);
      for (const name of sought.keys()) {
        const entry = lock?.get(name);
        const files = entry && (await lockedFiles(context, parent, entry));
        if (!entry || !files) continue;
        sought.delete(name);
        if (files.tree === entry.tree) continue;
        const revision = shortId(parent);
        const message = `it comes back without the local edits that it had at ${revision}; to get them back, run "espalier rollback ${revision} --only ${name}" afterwards`;
        warn({ code: 'edits-left-behind', package: name, message });
      }
    }
    if (sought.size === 0) return;
  }
}
