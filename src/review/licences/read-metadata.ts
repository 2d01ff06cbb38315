import { asRecord, parseJson } from '../../support/json.js';
import { readExpression } from './expressions.js';
import { licenceNamedBy } from './read-prose.js';
import { wordsOf } from './words.js';

/** The files in which a package describes itself. A wheel's METADATA is read as PKG-INFO, which has its format. */
export const METADATA_FILES = ['package.json', 'pyproject.toml', 'PKG-INFO', 'Cargo.toml'];

function valueAt(value: unknown, ...keys: string[]): unknown {
  return keys.reduce((inner, key) => asRecord(inner)[key], value);
}

async function parseToml(text: string): Promise<unknown> {
  const { parse, TomlError } = await import('smol-toml');
  try {
    return parse(text);
  } catch (error) {
    if (error instanceof TomlError) return undefined;
    throw error;
  }
}

function inPackageJson(text: string): unknown[] {
  const described = parseJson(text);
  return [valueAt(described, 'license'), valueAt(described, 'license', 'type')];
}

function inCoreMetadata(text: string): unknown[] {
  const headers = text.replace(/\n\n.*/s, '');
  // A value that goes on in the next line is a licence's text, and not its name.
  return [/^License-Expression:(.*)$/im, /^License:(.*)$(?!\n[ \t])/im].map((header) => header.exec(headers)?.[1]);
}

async function inPyproject(text: string): Promise<unknown[]> {
  const described = await parseToml(text);
  const license = valueAt(described, 'project', 'license');
  return [license, valueAt(license, 'text'), valueAt(described, 'tool', 'poetry', 'license')];
}

async function inCargoToml(text: string, above: string[]): Promise<unknown[]> {
  const manifests = await Promise.all([text, ...above].map(parseToml));
  const own = valueAt(manifests[0], 'package', 'license');
  const ofWorkspaces = manifests.map((manifest) => valueAt(manifest, 'workspace', 'package', 'license'));
  const inherits = valueAt(own, 'workspace') === true || valueAt(manifests[0], 'package') === undefined;
  // Cargo's older spelling of a choice is a slash.
  return (inherits ? ofWorkspaces : [own]).map((each) => typeof each === 'string' && each.replaceAll('/', ' OR '));
}

/** The SPDX expression that a metadata file declares. `above` has the files of that name in the folders above it. */
export async function declaredIn(name: string, text: string, above: string[]): Promise<string | undefined> {
  const readers: Record<string, () => unknown[] | Promise<unknown[]>> = {
    'package.json': () => inPackageJson(text),
    'pyproject.toml': () => inPyproject(text),
    'PKG-INFO': () => inCoreMetadata(text),
    'Cargo.toml': () => inCargoToml(text, above),
  };
  const written = (await readers[name]?.())?.find((value) => typeof value === 'string');
  return written === undefined ? undefined : (readExpression(written) ?? licenceNamedBy(wordsOf(written)));
}
