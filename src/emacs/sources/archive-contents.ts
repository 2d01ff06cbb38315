import { asCommit } from '../../adopt/found.js';
import { EspalierError } from '../../support/errors.js';
import { compareEmacsVersions, joinVersionList } from '../emacs-version.js';
import { readLisp } from '../lisp/reader.js';
import { asList, asString, car, cdr, type Lisp, lookUp, symbolName, Vector } from '../lisp/values.js';

export interface ArchivePackage {
  name: string;
  version: string;
  /** Library to minimum version. */
  requires: [string, string][];
  summary: string;
  kind: 'single' | 'tar';
  url?: string;
  commit?: string;
}

function readVersion(value: Lisp | undefined): string | undefined {
  const parts = asList(value);
  const isInteger = (part: Lisp): part is number => Number.isSafeInteger(part);
  return parts.length > 0 && parts.every(isInteger) ? joinVersionList(parts) : undefined;
}

/** `(NAME . [VERSION REQUIREMENTS SUMMARY KIND EXTRAS])`. Old archives have no extras. */
function readPackage(form: Lisp): ArchivePackage | undefined {
  const name = symbolName(car(form));
  const fields = cdr(form);
  if (name === undefined || !(fields instanceof Vector)) return undefined;
  const [versionList, requirements, summary, kindSymbol, extras] = fields.items;
  const version = readVersion(versionList);
  const kind = symbolName(kindSymbol);
  if (version === undefined || (kind !== 'single' && kind !== 'tar')) return undefined;
  const requires = asList(requirements).flatMap((item): [string, string][] => {
    const library = symbolName(car(item));
    return library === undefined ? [] : [[library, readVersion(asList(item)[1]) ?? '0']];
  });
  const url = asString(lookUp(extras, ':url'));
  const commit = asCommit(lookUp(extras, ':commit'));
  return { name, version, requires, summary: asString(summary) ?? '', kind, url, commit };
}

/** An archive's index. Where it lists a package twice, the higher version counts, as in package.el. */
export function parseArchiveContents(text: string): Map<string, ArchivePackage> {
  const [format, ...forms] = asList(readLisp(text.replace(/^\ufeff/, '')));
  if (format !== 1)
    throw new EspalierError(
      'lisp-invalid',
      typeof format === 'number' ? `its format is ${format}, and only 1 is known` : 'it is not a package list',
    );
  const packages = new Map<string, ArchivePackage>();
  for (const found of forms.flatMap((form) => readPackage(form) ?? [])) {
    const earlier = packages.get(found.name);
    if (!earlier || compareEmacsVersions(found.version, earlier.version) > 0) packages.set(found.name, found);
  }
  return packages;
}
