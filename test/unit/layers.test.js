import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT } from '../support/world.js';

const layers = readFileSync(`${PROJECT}/docs/architecture.md`, 'utf8').match(/(?<=^\| `)(?!src)\w+(?=\/`)/gm);
const sources = readdirSync(`${PROJECT}/src`, { recursive: true })
  .filter((file) => /\/.*\.ts$/.test(file))
  .map((file) => ({ file, layer: file.split('/')[0], text: readFileSync(`${PROJECT}/src/${file}`, 'utf8') }));
const layersWith = (pattern) => [
  ...new Set(sources.filter(({ text }) => pattern.test(text)).map(({ layer }) => layer)),
];

test("imports go down the architecture page's table, never up", () => {
  expect(layersWith(/./).sort()).toEqual(layers.toSorted());
  const upward = sources.flatMap(({ file, layer, text }) =>
    (text.match(/(?<=from '|import\(')\.[^']+/g) ?? [])
      .map((path) => posix.join(posix.dirname(file), path))
      .filter((target) => layers.indexOf(target.split('/')[0]) < layers.indexOf(layer))
      .map((target) => `${file} -> ${target}`),
  );
  expect(upward).toEqual([]);
});

test('only cli prints or exits, only git runs git, and plan and versions are pure', () => {
  expect(layersWith(/process\.(stdout|stderr|exit)|console\./)).toEqual(['cli']);
  expect(layersWith(/spawn\w*\('git'|'simple-git'/)).toEqual(['git']);
  expect(layersWith(/'node:(fs|child_process)|Date\.now/).filter((layer) => /plan|versions/.test(layer))).toEqual([]);
});
