import { IndexFile } from '../../git/host/index-file.js';
import type { Warning } from '../../state/plan-format.js';
import { isOfCategory } from '../../support/errors.js';
import type { PlanContext } from '../context.js';
import type { Step } from '../step.js';
import { checkClean } from './check-clean.js';

type HostAndScratch = Pick<PlanContext, 'host' | 'scratchRepo'>;

/** Throws what `apply` would refuse in the work tree. The user's index is only read. */
export async function checkWorkTree({ host, scratchRepo }: HostAndScratch, steps: Step[]): Promise<void> {
  if (steps.length > 0) await checkClean(IndexFile.copyOf(host, scratchRepo.scratchPath()), scratchRepo, steps, []);
}

export async function warningsOfWorkTree(place: HostAndScratch, steps: Step[]): Promise<Warning[]> {
  try {
    await checkWorkTree(place, steps);
    return [];
  } catch (error) {
    if (!isOfCategory(error, 'work-tree')) throw error;
    return [{ code: error.code, message: `apply will refuse, since ${error.message}` }];
  }
}
