import { describe, expect, test } from 'vitest';
import { findLicence } from '../../src/review/licences/find-licences.js';
import { readableText } from '../../src/state/decode-text.js';
import { MIT, textOf } from '../support/licences.js';

const [APACHE, BSD, GPL2, GPL3] = ['Apache-2.0', 'BSD-3-Clause', 'GPL-2.0-only', 'GPL-3.0-only'].map(textOf);
const MIT_AND_APACHE = { 'LICENSE-MIT': MIT, 'LICENSE-APACHE': APACHE };
const NON_COMMERCIAL = 'You may copy this library. No commercial use.\n';
const notice = (
  version,
  later = '',
) => `/* You can redistribute this program and/or modify it under the terms of the GNU
 * General Public License as published by the Free Software Foundation; version ${version} of the License${later}. */\n`;
const LATER = ', or (at your option) any later version';
const tag = (expression) => `// SPDX-License-Identifier: ${expression}\n`;
const npm = (license) => ({ 'package.json': JSON.stringify({ license }) });
const sources = (text, folder = '') => Object.fromEntries([...'abcdef'].map((name) => [`${folder}${name}.c`, text]));

/** What is found for the files under `subdir`, or for those in `include`, in a package called lib. */
function find(given, filter = {}) {
  const texts = { [filter.subdir ? `${filter.subdir}/code.txt` : 'code.txt']: 'code\n', ...given };
  const files = Object.keys(texts).map((path) => ({ path, mode: texts[path].linkTo ? '120000' : '100644' }));
  const taken = filter.include ?? Object.keys(texts).filter((path) => path.startsWith(filter.subdir ?? ''));
  const read = async ({ path }) => Buffer.from(texts[path].linkTo ?? texts[path]);
  return findLicence({ files, taken, filter, names: ['lib'], read });
}

const check = async (_, files, expected, filter) => expect((await find(files, filter)).expression).toBe(expected);

describe('one licence file', () => {
  test.each([
    ['as listed', { LICENSE: MIT }, 'MIT'],
    ['filled anew', { 'LICENSE.md': MIT.replace(/(.{50}\S*) /g, '$1\r\n') }, 'MIT'],
    ['in UTF-16', { LICENSE: Buffer.from(`\ufeff${MIT}`, 'utf16le') }, 'MIT'],
    ['behind a link', { LICENSE: { linkTo: 'doc/terms' }, 'doc/terms': MIT }, 'MIT'],
    ['a link to itself', { LICENSE: { linkTo: 'LICENSE' } }, undefined],
    ['of a font', { 'LICENSE.txt': textOf('OFL-1.1') }, 'OFL-1.1'],
    ['that adds one sentence to MIT', { LICENSE: textOf('JSON') }, 'JSON'],
    ['with two clauses', { COPYING: textOf('BSD-2-Clause') }, 'BSD-2-Clause'],
    ['with three', { COPYING: BSD }, 'BSD-3-Clause'],
    ['with only a name', { LICENSE: 'The MIT License\n' }, 'MIT'],
    ['with a restriction', { LICENSE: `${MIT}\nThe software may not be used for commercial purposes.\n` }, undefined],
    ['with one in its copyright', { LICENSE: MIT.replace('Authors', 'Authors. Not for commercial use.') }, undefined],
    ['with a further duty', { LICENSE: `${MIT}\nEach product must show our logo.\n` }, undefined],
    ['with a word put in', { LICENSE: MIT.replace('hereby granted', 'hereby not granted') }, undefined],
    ['cut short', { LICENSE: MIT.slice(0, 400) }, undefined],
    ['with an exception', { COPYING: `As a special exception, you may link it.\n\n${GPL2}` }, undefined],
    ['that says what it goes with', { LICENSE: `This licence is GPL-compatible.\n\n${MIT}` }, 'MIT'],
    ['that suits anyone', { LICENSE: MIT, README: 'Its licence suits open or commercial projects.' }, 'MIT'],
    ['that names a second', { LICENSE: `${MIT}\nThe tools are under the GPL.\n` }, undefined],
    ['whose README names a second', { LICENSE: MIT, README: 'The core is licensed under the LGPL.\n' }, undefined],
  ])('%s', check);
});

describe('the GNU licences', () => {
  test.each([
    ['the text alone', { COPYING: GPL2 }, 'GPL-2.0-only'],
    ['a notice in the main file', { COPYING: GPL3, 'lib.c': notice(3, LATER) }, 'GPL-3.0-or-later'],
    ['in one other file', { COPYING: GPL2, ...sources('int a;'), 'z.c': notice(2, LATER) }, 'GPL-2.0-or-later'],
    ['before the text', { COPYING: notice(2, LATER) + GPL2 }, 'GPL-2.0-or-later'],
    ['in the README', { COPYING: GPL2, README: 'Licence: GPLv2+\n' }, 'GPL-2.0-or-later'],
    ['notices that differ', { COPYING: GPL2, 'a.c': notice(2), 'b.c': notice(2, LATER) }, undefined],
    ['a notice of another version', { COPYING: GPL3, ...sources(notice(2, LATER)) }, undefined],
    ['the LGPL with its GPL', { COPYING: GPL3, 'COPYING.LESSER': textOf('LGPL-3.0-only') }, 'LGPL-3.0-only'],
    ['a bare id in metadata', { ...npm('GPL-3.0'), COPYING: GPL3, 'lib.c': notice(3, LATER) }, 'GPL-3.0-or-later'],
    ['an old spelling in a tag', { 'lib.c': tag('GPL-2.0+') }, 'GPL-2.0-or-later'],
  ])('%s', check);
});

describe('several licences', () => {
  const choose = 'There are two licences. Choose whichever you prefer.\n\n';
  const three = { 'LICENSE.GPL': GPL2, 'LICENSE.MIT': MIT, 'LICENSE.BSD': BSD };
  const bundled = `Some files are third-party code.\n\n${textOf('JSON')}\n\nThe rest:\n\n${MIT}`;
  test.each([
    ["by Rust's custom", MIT_AND_APACHE, 'MIT OR Apache-2.0'],
    ['that both apply', { ...MIT_AND_APACHE, README: 'Both licences apply.\n' }, 'MIT AND Apache-2.0'],
    ['a choice in one file', { LICENSE: `${choose}${textOf('Unlicense')}\n\n${MIT}` }, 'Unlicense OR MIT'],
    ['in the README', { LICENSE: BSD, COPYING: GPL2, README: 'It is dual-licensed.' }, 'BSD-3-Clause OR GPL-2.0-only'],
    ['in the tags', { LICENSE: BSD, COPYING: MIT, ...sources(tag('MIT OR BSD-3-Clause')) }, 'MIT OR BSD-3-Clause'],
    [
      "in one file's tag",
      { LICENSE: MIT, COPYING: GPL2, ...sources('int a;'), 'lib.h': tag('GPL-2.0 OR MIT') },
      undefined,
    ],
    [
      'of three',
      { ...three, LICENSE: 'Use one at your option: GPL, MIT or BSD.' },
      'GPL-2.0-only OR MIT OR BSD-3-Clause',
    ],
    ['of two among three', { ...three, README: 'It is dual licensed, under MIT and BSD.' }, undefined],
    ['with a side that is unknown', { LICENSE: `Either the GPL or a commercial licence.\n\n${GPL2}` }, undefined],
    ['two files, and no word on it', { LICENSE: MIT, COPYING: GPL2 }, undefined],
    ['two texts, and no word on it', { LICENSE: `${MIT}\n\n${APACHE}` }, undefined],
    ['one text inside another', { LICENSE: bundled }, 'JSON AND MIT'],
    ["in the main file's tag", { LICENSE: MIT, ...sources('int a;'), 'lib.c': tag('MIT AND Zlib') }, 'MIT AND Zlib'],
    [
      'in a tag among the texts',
      { LICENSE: MIT, COPYING: `${tag('MIT AND BSD-3-Clause')}You must read both.\n${BSD}` },
      'MIT AND BSD-3-Clause',
    ],
    ['beside an agreement', { LICENSE: `Licensed to the PSF under a Contributor Agreement.\n\n${MIT}` }, 'MIT'],
    ["a part's file", { LICENSE: MIT, 'LICENSE.parser': BSD }, 'MIT AND BSD-3-Clause'],
    ['a folder of them', { 'LICENSES/MIT.txt': MIT, 'LICENSES/Zlib.txt': textOf('Zlib') }, 'MIT AND Zlib'],
    ['one of which is unknown', { LICENSE: MIT, 'LICENSE.parser': NON_COMMERCIAL }, undefined],
  ])('%s', check);
});

describe('metadata', () => {
  const workspace = {
    'Cargo.toml': '[workspace.package]\nlicense = "MIT OR Apache-2.0"\n',
    'x/Cargo.toml': '[package]\nlicense.workspace = true\n',
  };
  const both = { LICENSE: APACHE, 'LICENSE-MPL': textOf('MPL-2.0') };
  test.each([
    ['package.json', { ...both, ...npm('(MPL-2.0 OR Apache-2.0)') }, 'MPL-2.0 OR Apache-2.0'],
    ['its older form', npm({ type: 'ISC' }), 'ISC'],
    ['pyproject.toml', { 'pyproject.toml': '[project]\nlicense = "MIT OR ISC"\n' }, 'MIT OR ISC'],
    ['its older form', { 'pyproject.toml': '[project]\nlicense = {text = "MIT"}\n' }, 'MIT'],
    ["a wheel's", { 'PKG-INFO': 'Name: lib\r\nLicense-Expression: ISC\r\n\r\nLicense: MIT\r\n' }, 'ISC'],
    ['Cargo.toml', { 'Cargo.toml': '[package]\nlicense = "MIT/Apache-2.0"\n' }, 'MIT OR Apache-2.0'],
    ["its workspace's", workspace, 'MIT OR Apache-2.0', { subdir: 'x' }],
    ['that cannot be parsed', { 'Cargo.toml': '[package', 'package.json': '{', LICENSE: MIT }, 'MIT'],
    ['that is no expression', { ...npm('SEE LICENSE IN LICENSE'), LICENSE: MIT }, 'MIT'],
    [
      'a name in full',
      { 'pyproject.toml': '[project]\nlicense = {text = "Apache License, Version 2.0"}\n' },
      'Apache-2.0',
    ],
    [
      'beside another wording of its licence',
      {
        ...npm('BSD-2-Clause OR MIT'),
        'LICENSE.BSD': textOf('BSD-2-Clause-Views'),
        'LICENSE.MIT': MIT,
        README: 'Dual licensed.',
      },
      'BSD-2-Clause OR MIT',
    ],
    [
      'of code that is also sold',
      { ...npm('GPL-3.0'), README: 'Buy a commercial license, or use the GPL.' },
      undefined,
    ],
    ['against the text', { ...npm('ISC'), LICENSE: MIT }, 'MIT'],
    ['against an unknown text', { ...npm('ISC'), LICENSE: NON_COMMERCIAL }, undefined],
    ['against a reservation', { ...npm('ISC'), LICENSE: 'Proprietary and confidential.\n' }, undefined],
    ['against a restriction', { ...npm('MIT'), LICENSE: MIT + NON_COMMERCIAL }, undefined],
    ['with one side of a choice', { ...npm('MIT'), ...MIT_AND_APACHE }, 'MIT OR Apache-2.0'],
    ['that disagrees', { ...npm('MIT'), 'Cargo.toml': '[package]\nlicense = "ISC"\n' }, undefined],
    ['against a text further up', { LICENSE: GPL3, 'x/package.json': '{"license":"MIT"}' }, undefined, { subdir: 'x' }],
  ])('%s', check);
});

describe('the nearest licence', () => {
  const top = { LICENSE: MIT, ...npm('MIT') };
  const library = { ...top, 'libs/z/LICENSE': BSD };
  const byFolder = { COPYING: GPL2, 'COPYING.BSD': BSD, ...sources(tag('BSD-3-Clause'), 'lib/') };
  test.each([
    ['above the folder', library, 'BSD-3-Clause', { subdir: 'libs/z/src' }],
    ['that is unknown', { ...top, 'libs/z/LICENSE': NON_COMMERCIAL }, undefined, { subdir: 'libs/z/src' }],
    ['past a notice file', { ...top, 'libs/NOTICE': 'Thanks.' }, 'MIT', { subdir: 'libs/z' }],
    ['of picked files', library, 'BSD-3-Clause', { include: ['libs/z/z.c'] }],
    ['of each picked file', library, 'MIT AND BSD-3-Clause', { include: ['a.c', 'libs/z/z.c'] }],
    ['of a whole that bundles code', library, 'MIT'],
    ['against the headers', { ...top, ...sources(notice(2), 'tool/') }, undefined, { subdir: 'tool' }],
    ['wider than the headers', { ...npm('MIT AND Zlib'), ...sources(tag('Zlib'), 'z/') }, undefined, { subdir: 'z' }],
    ['that the headers pick', byFolder, 'BSD-3-Clause', { subdir: 'lib' }],
  ])('%s', check);
});

describe('headers alone', () => {
  test.each([
    ['a tag', { 'lib.c': tag('EPL-2.0') }, 'EPL-2.0'],
    ['of a choice', { 'lib.h': '/* SPDX-License-Identifier: MIT OR Apache-2.0 */\n' }, 'MIT OR Apache-2.0'],
    ['that is not valid', { 'lib.c': tag('Mine-1.0') }, undefined],
    ['tags that differ', { 'a.c': tag('MIT'), 'b.c': tag('GPL-2.0-only') }, undefined],
    ['one among many files', { ...sources('int a;'), 'z.c': tag('MIT') }, undefined],
    ['a text at the end', { 'lib.h': `${'int a;\n'.repeat(5000)}/*\n${MIT}*/\n` }, 'MIT'],
  ])('%s', check);

  test('a NOTICE file is no licence, so the header goes with it', async () => {
    const { texts, hasTerms } = await find({ NOTICE: 'Thanks.\n', 'lib.c': `/*\n${MIT}*/\nint a;\n` });
    expect(texts.map(({ path }) => path)).toEqual(['NOTICE', 'lib.c']);
    expect([texts[1].text, hasTerms]).toEqual([`/*\n${MIT}*/`, true]);
    expect((await find({ NOTICE: 'Thanks.\n', 'lib.c': '/* Copyright 2020. See LICENSE. */' })).hasTerms).toBe(false);
  });
});

test.each([
  ['Windows-1252', Buffer.from('O\x92Brien \xa9 \x93Zo\xeb\x94\r\n', 'latin1')],
  ['UTF-8 with a mark', Buffer.from('\ufeffO’Brien © “Zoë”\n')],
  ['UTF-16', Buffer.from('\ufeffO’Brien © “Zoë”\r\n', 'utf16le')],
  ['two encodings', Buffer.concat([Buffer.from('O\x92Brien', 'latin1'), Buffer.from(' © “Zoë”\r')])],
])('a text in %s is read with its letters', (_, bytes) => {
  expect(readableText(bytes)).toBe('O’Brien © “Zoë”\n');
});
