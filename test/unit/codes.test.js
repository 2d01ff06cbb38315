import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CODES } from '../../src/support/codes.ts';
import { PROJECT } from '../support/world.js';

const page = readFileSync(`${PROJECT}/docs/errors.md`, 'utf8');

test.each([
  ['error', 'Errors'],
  ['warning', 'Warnings'],
  ['note', 'Review notes'],
])('docs/errors.md explains every %s code, and no other', (kind, heading) => {
  const section = page.split(`## ${heading}\n`)[1].split('\n## ')[0];
  const explained = section.match(/(?<=^\| `)[\w-]+(?=` +\| \S)/gm);
  expect(explained).toEqual(Object.keys(CODES).filter((code) => CODES[code].includes(kind)));
});

test('every code is in use', () => {
  const text = readdirSync(`${PROJECT}/src`, { recursive: true })
    .filter((file) => file.endsWith('.ts') && !file.endsWith('codes.ts'))
    .map((file) => readFileSync(`${PROJECT}/src/${file}`, 'utf8'))
    .join('');
  const isUsed = (code) => text.includes(`'${code}'`) || text.includes(`}${code.slice(code.indexOf('-'))}\``);
  expect(Object.keys(CODES).filter((code) => !isUsed(code))).toEqual([]);
});
