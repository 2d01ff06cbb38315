// Holds every output of `--json` that a test produces, and every result of the library, to its schema.
import { readdirSync, readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { ALIASES, asMeant, commandIndex } from '../../src/cli/habits.ts';

const ROOT = new URL('../../', import.meta.url);
const read = (file) => readFileSync(new URL(file, ROOT), 'utf8');

export const SCHEMAS = readdirSync(new URL('schemas', ROOT)).map((file) => JSON.parse(read(`schemas/${file}`)));

/** The manual's table, from a form of a command such as "diff --patches" to the name of its schema. */
export const SCHEMA_NAMES = new Map(
  [...read('docs/commands.md').matchAll(/^\| (`.*`) +\| .*schemas\/(.*)\.schema\.json/gm)].flatMap(([, forms, name]) =>
    forms.split(', ').map((form) => [form.slice(1, -1), name]),
  ),
);

/** The published schemas accept unknown fields, for the sake of later releases. These copies do not. */
function closed(schema) {
  return JSON.parse(JSON.stringify(schema), (_key, value) =>
    [value?.type].flat().includes('object') ? { additionalProperties: false, ...value } : value,
  );
}

const ajv = new Ajv({ schemas: SCHEMAS.map(closed), allowUnionTypes: true, validateSchema: false, logger: false });

/** The most exact form in the manual's table that these arguments have. */
export function formOf(given) {
  const args = asMeant(given.map(String));
  const [typed, ...rest] = args.slice(commandIndex(args));
  const name = Object.keys(ALIASES).find((command) => ALIASES[command].includes(typed)) ?? typed;
  const flags = rest.filter((word) => word.startsWith('--')).map((flag) => flag.split('=')[0]);
  if (flags.includes('--abort')) return 'apply --abort';
  const forms = [rest[commandIndex(rest)], ...flags].map((word) => `${name} ${word}`);
  return forms.find((form) => SCHEMA_NAMES.has(form)) ?? name;
}

/** What the type `ExactChange` promises. */
function checkEntries({ action, name, from, to }) {
  if ((from === null) !== (action === 'install') || (to === null) !== (action === 'remove'))
    throw new Error(`the ${action} of ${name} has the wrong entries: ${JSON.stringify({ from, to })}`);
}

/** Returns the value, or throws if the schema of that name does not describe all of it. */
export function checkValue(name, value) {
  const validate = ajv.getSchema(`${name}.schema.json`);
  if (!validate(value)) throw new Error(`schemas/${name}.schema.json is not met: ${JSON.stringify(validate.errors)}`);
  for (const change of value.changes ?? []) checkEntries(change);
  return value;
}

/** Returns the result of a run, or throws if it has printed JSON that is not as documented. */
export function checkOutput(args, result) {
  if (!args.includes('--json') || result.stdout === '') return result;
  const value = JSON.parse(result.stdout);
  const name = 'error' in value ? 'error' : SCHEMA_NAMES.get(formOf(args));
  if (!name) throw new Error(`docs/commands.md names no schema for: ${args.join(' ')}`);
  checkValue(name, value);
  return result;
}
