import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PROJECT } from '../support/world.js';

test("programs old and new compile against the built declarations, with no types but TypeScript's own", () => {
  const tsc = ['node_modules/typescript/bin/tsc', '--project', 'test/fixtures/types/consumer'];
  const { status, stdout } = spawnSync(process.execPath, tsc, { cwd: PROJECT, encoding: 'utf8' });
  expect(stdout).toBe('');
  expect(status).toBe(0);
});

test('the declarations are one file, which imports nothing and declares only the functions that are exported', () => {
  expect(readdirSync(`${PROJECT}/dist/types`)).toEqual(['index.d.ts']);
  const text = readFileSync(`${PROJECT}/dist/types/index.d.ts`, 'utf8');
  expect(text).not.toMatch(/\bimport\b/);
  expect(text.match(/(?<=function )\w+/g)).toEqual(['plan', 'apply', 'continueApply', 'abortApply']);
});
