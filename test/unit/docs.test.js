import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { PROJECT } from '../support/world.js';

// The bundler defines it.
vi.stubGlobal('ESPALIER_VERSION', '0');

const read = (file) => readFileSync(join(PROJECT, file), 'utf8');
const pages = [
  'README.md',
  ...readdirSync(join(PROJECT, 'docs'))
    .filter((file) => file.endsWith('.md'))
    .map((page) => `docs/${page}`),
];
const program = createProgram();
const commands = program.commands.filter((command) => !command.name().startsWith('_'));
const flagsOf = (command) =>
  [command, ...command.commands].flatMap(({ options }) => options.map(({ long, short }) => long ?? short));
const flagsIn = (text) => text.match(/(?<![\w-])(--[a-z][\w-]*|-C)/g) ?? [];

test('the command reference has every command with its flags, and no others', () => {
  const [shared, ...sections] = read('docs/commands.md').split(/^### `/m);
  const own = new Map(sections.map((text) => [text.match(/^[\w-]+/)[0], text.split('\n## ')[0]]));
  expect([...own.keys()].sort()).toEqual(commands.map((command) => command.name()).sort());
  const common = [...flagsIn(shared), '--no-apply'];
  const missing = commands.flatMap((command) =>
    flagsOf(command)
      .filter((flag) => ![...common, ...flagsIn(own.get(command.name()))].includes(flag))
      .map((flag) => `${command.name()} ${flag}`),
  );
  expect([
    ...missing,
    ...program.options.map(({ long, short }) => long ?? short).filter((flag) => !common.includes(flag)),
  ]).toEqual([]);
  const real = ['--help', ...[program, ...commands].flatMap(flagsOf)];
  expect(flagsIn(read('docs/commands.md')).filter((flag) => !real.includes(flag))).toEqual([]);
});

test('every command line in the manual uses a real command and its flags', () => {
  const lines = pages.flatMap((page) => read(page).match(/(?<=(?:^|`|\$ )espalier )[a-z][^`#|\n]*/gm) ?? []);
  const wrong = lines.filter((line) => {
    const command = commands.find((each) => each.name() === line.split(' ')[0]);
    return (
      !command ||
      flagsIn(line).some(
        (flag) => ![...flagsOf(command), ...program.options.map(({ long }) => long), '--help'].includes(flag),
      )
    );
  });
  expect([lines.length > 0, wrong]).toEqual([true, []]);
});

test("the manifest reference has the schema's keys, and no others", () => {
  const keys = new Set();
  JSON.parse(read('schemas/manifest.schema.json'), (key, value) => {
    if (key === 'properties') for (const name of Object.keys(value)) keys.add(name);
    return value;
  });
  const reference = read('docs/manifest.md') + read('docs/emacs.md').match(/^## Settings.*?^## /ms)[0];
  const words = reference.match(/(?<=`)[\w-]+(?=[`:])/g);
  expect([...keys].filter((key) => !words.includes(key))).toEqual([]);
  const tables = reference.match(/^\| key .*(\n\|.*)+/gm).join('\n');
  expect(tables.match(/(?<=^\| `)[\w-]+/gm).filter((key) => !keys.has(key))).toEqual([]);
});

test('links lead somewhere, and the README lists every page', () => {
  const anchorsOf = (file) =>
    (read(file).match(/(?<=^#+ ).*/gm) ?? []).map((title) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    (read(page).match(/(?<=\]\()(?!https:)[^)]+/g) ?? []).filter((link) => {
      const [path, anchor] = link.split('#');
      const file = path ? join(dirname(page), path) : page;
      return !existsSync(join(PROJECT, file)) || (anchor && !anchorsOf(file).includes(anchor));
    }),
  );
  expect([broken, pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))]).toEqual([[], []]);
});
