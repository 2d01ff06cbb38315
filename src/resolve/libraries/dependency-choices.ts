/* A person may choose where a dependency comes from, and at which version. The lock keeps that, as it keeps any other. */

import { branchProblem, operandProblem } from '../../state/check-values.js';
import type { Lock } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { expandRemote } from '../../state/manifest/remote-forms.js';
import { EspalierError } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import { parseConstraint } from '../../versions/constraint.js';

export type DependencyChoice = Partial<Pick<PackageSpec, 'remote' | 'constraint' | 'update' | 'branch'>>;

function readChoice(sign: string, value: string): DependencyChoice | undefined {
  if (operandProblem(value)) return undefined;
  if (sign === '=') return { remote: expandRemote(value) };
  if (sign === '#')
    return branchProblem(value) ? undefined : { update: 'unstable', branch: value, constraint: undefined };
  const constraint = parseConstraint(value);
  return constraint && { update: 'stable', branch: undefined, constraint };
}

/** Each text is `NAME=REMOTE`, `NAME@VERSION` or `NAME#BRANCH`. Those for one name add up. */
export function readChoices(texts: string[] = []): Map<string, DependencyChoice> {
  const choices = new Map<string, DependencyChoice>();
  for (const text of texts) {
    const [, name, sign, value] = /^([^=@#]+)([=@#])(.+)$/.exec(text) ?? [];
    const choice = sign && value && readChoice(sign, value);
    if (!name || !choice)
      throw new EspalierError(
        'usage',
        `--dependency takes NAME=REMOTE, NAME@VERSION or NAME#BRANCH, not "${redact(text)}"`,
      );
    choices.set(name, { ...choices.get(name), ...choice });
  }
  return choices;
}

export function checkChoicesUsed(choices: Map<string, DependencyChoice> | undefined, desired: Lock): void {
  const stray = [...(choices?.keys() ?? [])].find((name) => !desired.get(name)?.dependency);
  if (stray === undefined) return;
  throw new EspalierError('usage', `--dependency names ${stray}, and the plan has no dependency of that name`, [
    'A package that the manifest declares is changed with "espalier set".',
  ]);
}
