import type { Findings } from '../../adopt/found.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import type { KnownWarning } from '../../state/plan-format.js';

/** The habits of the old tool that the manifest has taken over or has not, and the importer's own advice. */
export function adviceOnImport(
  { auditsByDefault, compiles, advice = [] }: Findings,
  before: Manifest,
  after: Manifest,
) {
  const warnings: KnownWarning[] = [];
  if (auditsByDefault && !after.defaults.audit)
    warnings.push({
      code: 'audit-off',
      message: `${auditsByDefault} can show each diff for an audit first, and does so by default; that is not carried over, so for the same here set "audit: true" under "policy"`,
    });
  if (compiles && !after.defaults.build)
    warnings.push({
      code: 'build-off',
      message: `${compiles.tool} compiles packages, and that is not carried over; for the same here set "build: true" under "policy"`,
    });
  else if (compiles && !before.defaults.build)
    warnings.push({
      code: 'build-on',
      message: `"build: true" is set under "policy", so each package is compiled when it changes, as under ${compiles.tool}; that runs its code`,
    });
  return [...warnings, ...advice];
}
