import { Ajv } from 'ajv';
import { expect, test, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { checkOutput, formOf, SCHEMA_NAMES, SCHEMAS } from '../support/json-output.js';

// The bundler defines it.
vi.stubGlobal('ESPALIER_VERSION', '0');

const WITHOUT_JSON = ['completion', '__complete'];
const outputs = SCHEMAS.filter(({ $id }) => !/^(manifest|lock)\./.test($id));
const printed = (value) => ({ stdout: JSON.stringify(value) });

test('the manual gives a schema for every command, and every schema has a command', () => {
  const commands = createProgram().commands.flatMap((command) =>
    command.commands.length > 0 ? command.commands.map((own) => `${command.name()} ${own.name()}`) : command.name(),
  );
  const documented = [...SCHEMA_NAMES.keys()].filter((form) => !form.includes('--'));
  expect([...documented, ...WITHOUT_JSON].sort()).toEqual(commands.sort());
  const files = [...new Set(SCHEMA_NAMES.values()), 'error'].map((name) => `${name}.schema.json`);
  expect(outputs.map(({ $id }) => $id).sort()).toEqual(files.sort());
});

test('the published schemas are valid, and accept a field that a later release adds', () => {
  const ajv = new Ajv({ schemas: SCHEMAS, allowUnionTypes: true, logger: false });
  for (const schema of outputs) {
    expect(ajv.getSchema(schema.$id)).toBeTypeOf('function');
    expect(JSON.stringify(schema), schema.$id).not.toContain('"additionalProperties":false');
  }
  const groups = [{ name: 'g', enabled: true, packages: [], later: 1 }];
  expect(ajv.validate('group-list.schema.json', { groups, later: 1 })).toBe(true);
});

test('the tests refuse output with a field that is unknown, missing or of another type', () => {
  const group = { name: 'g', enabled: true, packages: [] };
  const check = (value) => () => checkOutput(['group', 'list', '--json'], printed(value));
  expect(check({ groups: [group] })).not.toThrow();
  expect(check({ groups: [group], later: 1 })).toThrow('"additionalProperty":"later"');
  expect(check({ groups: [{ ...group, later: 1 }] })).toThrow('"additionalProperty":"later"');
  expect(check({ groups: [{ ...group, name: undefined }] })).toThrow('"missingProperty":"name"');
  expect(check({ groups: [{ ...group, enabled: 'yes' }] })).toThrow('must be boolean');
  expect(check({ error: { code: 'usage', message: 'm', hints: [], later: 1 } })).toThrow('error.schema.json');
});

test('the tests refuse a change whose entries do not fit its action', () => {
  const change = { action: 'upgrade', name: 'a', path: 'a', from: null, to: null, localEdits: false, conflicts: [] };
  const plan = { format: 1, changes: [change], warnings: [] };
  expect(() => checkOutput(['plan', '--json'], printed(plan))).toThrow('the upgrade of a has the wrong entries');
});

test.for([
  ['-C list status', 'plan'],
  ['install owner/name', 'add'],
  ['cache --json dir', 'cache dir'],
  ['diff lib --patches=out', 'diff --patches'],
])('"%s" is checked as "%s"', ([line, form]) => {
  expect(formOf(line.split(' '))).toBe(form);
});
