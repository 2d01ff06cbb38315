import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fixHeaders } from '../../src/emacs/authors/fix-headers.ts';
import { EspalierError } from '../../src/support/errors.ts';
import { parseTagWithPattern } from '../../src/versions/parse-tag.ts';
import { HEADER_FACTS, PARSERS } from '../support/parsers.js';

const SETTINGS = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 150) };
const TOKENS = [
  ...'()[]{}"\'\\#?;:,.-*&!|>@%/ \t\n\r\0\ufeff\u2028é😀',
  ...['\r\n', '\n\n', ': ', '- ', '? ', '<<: ', '---\n', '!!set ', '!!binary ', '*x', '&x ', '~', 'null', '[]', '{}'],
  ...['__proto__', 'constructor', '1e999', '99999999999999999999', '{version}', '\\x', '\\N{', '-*-', ';;; Code:\n'],
];

function mutate(sample, edits) {
  return edits.reduce((text, [place, length, insert]) => {
    const at = place % (text.length + 1);
    // A length below zero replaces a whole word, which keeps more of the syntax intact.
    const rest = length < 0 ? text.slice(at).replace(/\w+/, () => insert) : insert + text.slice(at + length);
    return text.slice(0, at) + rest;
  }, sample);
}

/** Random text, a soup of syntax, or a sample with a few edits. */
function inputs(samples) {
  const token = fc.constantFrom(...TOKENS);
  const edit = fc.tuple(
    fc.noBias(fc.nat(9999)),
    fc.constantFrom(-1, -1, 0, 0, 1, 5, 40),
    fc.oneof(token, fc.constant('')),
  );
  const mutated = fc.tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 4 }));
  return fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: token }), {
    weight: 6,
    arbitrary: mutated.map(([sample, edits]) => mutate(sample, edits)),
  });
}

function attempt(parse, text) {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof EspalierError) || error.code === 'internal') throw error;
  }
}

test.each(Object.keys(PARSERS))('%s gives a result or an EspalierError', (name) => {
  const [parse, samples] = PARSERS[name];
  for (const sample of samples) parse(sample);
  fc.assert(
    fc.property(inputs(samples), (text) => void attempt(parse, text)),
    SETTINGS,
  );
});

test('fixHeaders changes nothing the second time, and keeps every line of code', () => {
  const [parse, samples] = PARSERS.fixHeaders;
  const code = (text) =>
    text
      .split(text.includes('\n') ? /\r?\n/ : '\r')
      .filter((line) => !/^\s*(;|$)/.test(line))
      .map((line) => line.replace(/^\ufeff+|\r+$/g, ''));
  const holds = (text) => {
    const { bytes } = attempt(parse, text) ?? {};
    if (!bytes) return;
    expect(fixHeaders(bytes, HEADER_FACTS).changes).toEqual([]);
    // A NUL among the first bytes marks UTF-16.
    if (!text.includes('\0')) expect(code(bytes.toString())).toEqual(code(Buffer.from(text).toString()));
  };
  fc.assert(fc.property(inputs(samples), holds), SETTINGS);
});

test.each([
  ['parseManifest', 'a mistake at every character', '"'.repeat(40_000)],
  ['extractAutoloads', 'cookies and no form', ';;;###autoload\n'.repeat(15_000)],
  ['parseTagWithPattern, the pattern', 'more text than any tag', `${'a'.repeat(100_000)}{version}`],
])('%s copes with %s', (name, _, text) => {
  // Processor time, which other work on the machine does not stretch.
  const before = process.cpuUsage();
  attempt(PARSERS[name][0], text);
  expect(process.cpuUsage(before).user).toBeLessThan(2_000_000);
});

test('a pattern with many stars does not backtrack without end', () => {
  const stars = '*a'.repeat(20);
  expect(parseTagWithPattern('a'.repeat(100), `${stars}-{version}`)).toBeUndefined();
  expect(parseTagWithPattern(`1${'a'.repeat(100)}`, `{version}${stars}b`)).toBeUndefined();
  expect(parseTagWithPattern('a-b-c-1.2_x_y_z', '*-*-{version}_*_*').version.parts).toEqual([1, 2]);
});

test('repeated cookies mark a form once', () => {
  expect(PARSERS.extractAutoloads[0](';;;###autoload\n;;;###autoload\n(f)\n;;;###autoload\n(g)')).toEqual([
    '(f)',
    '(g)',
  ]);
});
