import { isSpdxExpression } from '../../support/spdx.js';
import type { PackageSpec } from './manifest.js';
import type { RawPackage } from './raw-manifest.js';
import type { Check } from './read-filter.js';

/** The keys that the SBOM, the notices and the advisories go by. */
export function readAccounting(
  raw: RawPackage,
  check: Check,
): Pick<PackageSpec, 'license' | 'cpe' | 'ignoredAdvisories'> {
  const { license, cpe } = raw;
  if (license)
    check(
      ['license'],
      license,
      !isSpdxExpression(license) &&
        'is not an SPDX expression; write one such as MIT, "MIT OR Apache-2.0" or LicenseRef-NAME',
    );
  if (cpe)
    check(
      ['cpe'],
      cpe,
      !/^cpe:(2\.3:|\/)[aho*](:\S*)?$/.test(cpe) &&
        'is not a CPE name; write one such as cpe:2.3:a:zlib:zlib:1.3:*:*:*:*:*:*:*',
    );
  const ignored = Object.entries(raw['ignore-advisories'] ?? {}).map(([id, reason]): [string, string] => [
    id,
    reason ?? '',
  ]);
  return { license: license ?? undefined, cpe: cpe ?? undefined, ignoredAdvisories: new Map(ignored) };
}
