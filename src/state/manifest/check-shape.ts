import type { ErrorObject } from 'ajv';
import { didYouMean } from '../../support/suggest.js';
import { manifestSchema, manifestShape, type SchemaNode } from '../validators.js';
import type { KeyPath, Problems } from './problems.js';
import type { Data } from './read-yaml.js';

/* Checks the manifest's data against its JSON schema, and words the schema's errors for people. */

/** Keys from other tools' manifests, which no spelling distance would match. */
const SYNONYMS: Record<string, string> = {
  url: 'remote',
  repo: 'remote',
  repository: 'remote',
  git: 'remote',
  source: 'remote',
  tag: 'version',
  commit: 'ref',
  rev: 'ref',
  revision: 'ref',
  sha: 'ref',
  prefix: 'path',
  dependencies: 'requires',
  depends: 'requires',
  members: 'packages',
  replacement: 'with',
  pattern: 'regex',
};

const TYPE_NAMES: Record<string, string> = {
  object: 'a mapping',
  array: 'a list',
  string: 'text',
  boolean: 'true or false',
};

function childSchema(schema: SchemaNode | undefined, key: string | number): SchemaNode | undefined {
  const named = schema?.properties && Object.hasOwn(schema.properties, key) ? schema.properties[key] : undefined;
  const next = typeof key === 'number' ? schema?.items : (named ?? schema?.additionalProperties);
  if (typeof next !== 'object') return undefined;
  return next.$ref ? manifestShape.definitions?.[next.$ref.replace('#/definitions/', '')] : next;
}

export function schemaAt(path: KeyPath): SchemaNode | undefined {
  return path.reduce<SchemaNode | undefined>(childSchema, manifestShape);
}

/** Reads `Yes` as true and `Stable` as stable where the schema wants them, and drops settings left empty. */
function normalise(data: Data, schema: SchemaNode | undefined): Data {
  if (!schema || data === null || typeof data === 'boolean') return data;
  if (Array.isArray(data)) return data.map((item, index) => normalise(item, childSchema(schema, index)));
  if (typeof data === 'object') {
    for (const [key, value] of Object.entries(data)) {
      if (value === null && schema.properties && Object.hasOwn(schema.properties, key)) delete data[key];
      else data[key] = normalise(value, childSchema(schema, key));
    }
    return data;
  }
  // The spaces around a rule's text are part of it.
  if (schema.contentMediaType === 'text/plain') return data;
  const word = data.trim().toLowerCase();
  if ([schema.type].flat().includes('boolean')) {
    if (/^(true|yes|on)$/.test(word)) return true;
    if (/^(false|no|off)$/.test(word)) return false;
  }
  return schema.enum?.includes(word) ? word : data.trim();
}

function followPointer(root: Data, pointer: string): { path: KeyPath; value: Data | undefined } {
  const path: (string | number)[] = [];
  let value: Data | undefined = root;
  for (const segment of pointer.split('/').slice(1)) {
    const key = segment.replaceAll('~1', '/').replaceAll('~0', '~');
    path.push(Array.isArray(value) ? Number(key) : key);
    value = (value as Record<string, Data> | undefined)?.[key];
  }
  return { path, value };
}

function describeValue(value: Data | undefined): string {
  if (Array.isArray(value)) return 'a list';
  if (value === null || value === undefined) return 'empty';
  return typeof value === 'object' ? 'a mapping' : `"${value}"`;
}

function unknownKey(key: string, path: KeyPath): string {
  const known = Object.keys(schemaAt(path)?.properties ?? {});
  const synonym = Object.hasOwn(SYNONYMS, key) ? known.find((each) => each === SYNONYMS[key]) : undefined;
  const misplaced = path.length === 0 || path[0] === 'groups' ? schemaAt([...path, 'policy', key]) : undefined;
  const advice = misplaced
    ? '; it belongs under "policy"'
    : didYouMean(synonym ?? key, known) || `; the keys are ${known.join(', ')}`;
  return `unknown key "${key}"${path.length > 0 ? ` in ${path.join('.')}` : ''}${advice}`;
}

/** Reports one schema error, and returns the path of the value at fault. */
function report(error: ErrorObject, root: Data, problems: Problems): KeyPath {
  const { path, value } = followPointer(root, error.instancePath);
  const subject = path.join('.') || 'the manifest';
  const schema = schemaAt(path);
  if (error.keyword === 'additionalProperties') {
    const key = String(error.params.additionalProperty);
    problems.add([...path, key], unknownKey(key, path), 'key');
    return [...path, key];
  }
  if (schema?.enum) {
    const advice = typeof value === 'string' ? didYouMean(value, schema.enum) : '';
    problems.add(path, `${subject} must be ${schema.enum.join(' or ')}, but is ${describeValue(value)}${advice}`);
  } else if (error.keyword === 'type') {
    const wanted = [schema?.type ?? []].flat().flatMap((type) => TYPE_NAMES[type] ?? []);
    const advice =
      Array.isArray(value) && wanted.includes('a mapping') ? '; write "name: value" lines with no dashes' : '';
    problems.add(path, `${subject} must be ${wanted.join(' or ')}, but is ${describeValue(value)}${advice}`);
  } else {
    problems.add(path, `${subject} ${error.keyword === 'minLength' ? 'is empty' : error.message}`);
  }
  return path;
}

/** Validates against the schema. Values at fault are blanked, so that the rest can still be checked. */
export function checkShape(raw: Data, problems: Problems): Data {
  const data = normalise(raw, manifestShape);
  if (manifestSchema(data)) return data;
  for (const path of (manifestSchema.errors ?? []).map((error) => report(error, data, problems))) {
    const lastKey = path.at(-1);
    if (lastKey === undefined) return null;
    const parent = path
      .slice(0, -1)
      .reduce<unknown>((value, key) => (value as Record<string, unknown> | null)?.[key], data);
    if (parent) (parent as Record<string, Data>)[lastKey] = null;
  }
  return data;
}
