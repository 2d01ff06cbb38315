import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { describe, expect, test } from 'vitest';
import { groupBy, reachable } from '../../src/support/collections.ts';
import { PROJECT } from '../support/world.js';

const MOST_FILES = 20;

const layers = readFileSync(`${PROJECT}/docs/architecture.md`, 'utf8').match(/(?<=^\| `)(?!src)\w+(?=\/`)/gm);
const sources = readdirSync(`${PROJECT}/src`, { recursive: true })
  .filter((file) => /\/.*\.ts$/.test(file))
  .map((file) => ({ file, layer: file.split('/')[0], text: readFileSync(`${PROJECT}/src/${file}`, 'utf8') }));
const imports = sources.flatMap(({ file, layer, text }) =>
  (text.match(/(?<=from '|import\(')\.[^']+/g) ?? []).map((path) => {
    const target = posix.join(posix.dirname(file), path);
    return { file, layer, target, targetLayer: target.split('/')[0] };
  }),
);
const filesWith = (pattern) => sources.filter(({ text }) => pattern.test(text)).map(({ file }) => file);
const layersWith = (pattern) => [...new Set(filesWith(pattern).map((file) => file.split('/')[0]))];

test('the architecture page lists every layer', () => {
  expect(layersWith(/./).sort()).toEqual(layers.toSorted());
});

test("imports go down the architecture page's table, never up", () => {
  expect(imports.filter(({ layer, targetLayer }) => layers.indexOf(targetLayer) < layers.indexOf(layer))).toEqual([]);
});

test('Emacs stays in emacs/, but for the wiring and its own commands', () => {
  const allowed =
    /^(emacs\/|support\/codes|ops\/(wiring|authors)\.ts|cli\/commands\/(init|bump|headers|front-end)\.ts)/;
  expect(filesWith(/emacs|melpa|\.elc?\b/i).filter((file) => !allowed.test(file))).toEqual([]);
});

test('only cli prints or exits', () => {
  expect(layersWith(/process\.(stdout|stderr|exit)|console\./)).toEqual(['cli']);
});

test('only git runs git, but for the question of which shell it has', () => {
  const runners = filesWith(/(startProgram|outputOf)\('git'|'simple-git'/).filter((file) => !file.startsWith('git/'));
  expect(runners).toEqual(['support/system/shell.ts']);
});

test('only support/system starts programs, renames files, or asks which system it is on', () => {
  const knowing = filesWith(/'node:child_process'|process\.(platform|kill)|[`']\/proc|\brenameSync\b/);
  expect(knowing.filter((file) => !file.startsWith('support/system/'))).toEqual([]);
});

test('no files import each other in a circle, not even for types', () => {
  const targets = groupBy(imports, ({ file }) => file);
  const next = (file) => (targets.get(file) ?? []).map(({ target }) => target.replace(/\.js$/, '.ts'));
  expect([...targets.keys()].filter((file) => reachable(next(file), next).has(file))).toEqual([]);
});

describe('only plan makes a change', () => {
  test('since no other layer imports the means to', () => {
    const importers = imports.filter(({ target }) => target === 'plan/decide/planned-change.js');
    expect([...new Set(importers.map(({ layer }) => layer))]).toEqual(['plan']);
  });

  test('and the compiler refuses a step that holds any other', () => {
    const tsc = ['node_modules/typescript/bin/tsc', '--project', 'test/fixtures/types'];
    const { stdout } = spawnSync(process.execPath, tsc, { cwd: PROJECT, encoding: 'utf8' });
    expect(stdout.match(/^\S.*/gm)).toEqual([
      expect.stringContaining("'Change' is not assignable to type 'PlannedChange'"),
    ]);
  });
});

test("the planner's decision and the versions are pure", () => {
  const impure = filesWith(/'node:(fs|child_process)|Date\.now|new Date\(\)|nowInSeconds|\bawait\b/);
  expect(impure.filter((file) => /^(plan\/decide|versions)\//.test(file))).toEqual([]);
});

test('no folder is a flat heap', () => {
  const folders = sources.map(({ file }) => posix.dirname(file)).filter((folder) => folder !== 'cli/commands');
  const crowded = folders.filter((folder) => folders.filter((each) => each === folder).length > MOST_FILES);
  expect([...new Set(crowded)]).toEqual([]);
});
