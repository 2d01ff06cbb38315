import { expect, test } from 'vitest';
import { textOf } from '../support/licences.js';
import { installed, World } from '../support/world.js';

const MIT = textOf('MIT').replace('<year> <copyright holders>', '2020 The Authors');
const MIT_AND_APACHE = { 'LICENSE-MIT': MIT, 'LICENSE-APACHE': textOf('Apache-2.0') };
const GPL_NOTICE = `;; This program is free software: you can redistribute it and/or modify it under the terms of the GNU General
;; Public License as published by the Free Software Foundation, either version 3 of the License, or (at your option)
;; any later version.\n`;

/** A package's name, its files, and the licences that the SBOM must state. */
const CASES = [
  ['mit', { LICENSE: MIT }, ['MIT']],
  ['rewrapped', { 'LICENSE.md': MIT.replace(/(.{50}\S*) /g, '$1\r\n') }, ['MIT']],
  ['font', { 'LICENSE.txt': textOf('OFL-1.1') }, ['OFL-1.1']],
  ['good-not-evil', { LICENSE: textOf('JSON') }, ['JSON']],
  ['bsd-two', { COPYING: textOf('BSD-2-Clause') }, ['BSD-2-Clause']],
  ['bsd-three', { COPYING: textOf('BSD-3-Clause') }, ['BSD-3-Clause']],
  ['restricted', { LICENSE: `${MIT}\nThe software may not be used for commercial purposes.\n` }, []],
  ['in-copyright', { LICENSE: MIT.replace('The Authors', 'The Authors. Not for commercial use.') }, []],
  ['linked', { LICENSE: { link: 'doc/terms' }, 'doc/terms': MIT }, ['MIT']],
  ['custom', MIT_AND_APACHE, ['Apache-2.0 OR MIT']],
  ['both', { ...MIT_AND_APACHE, README: 'Both licences apply.\n' }, ['Apache-2.0', 'MIT']],
  ['fragment', { LICENSE: 'Permission is hereby granted, free of charge, to any person' }, []],
  ['tagged', { 'tagged.c': '// SPDX-License-Identifier: EPL-2.0\n' }, ['EPL-2.0']],
  ['either', { 'either.h': '/* SPDX-License-Identifier: MIT OR Apache-2.0 */\n' }, ['MIT OR Apache-2.0']],
  ['bad-tag', { 'bad-tag.c': '// SPDX-License-Identifier: Mine-1.0\n' }, []],
  ['later', { COPYING: textOf('GPL-3.0-only'), 'later.el': GPL_NOTICE }, ['GPL-3.0-or-later']],
  [
    'other-names',
    { COPYING: textOf('GPL-3.0-only'), ...Object.fromEntries([...'abcdef'].map((name) => [`${name}.el`, GPL_NOTICE])) },
    ['GPL-3.0-or-later'],
  ],
  [
    'advice',
    {
      COPYING: `${textOf('GPL-2.0-only')}\nIt does not cover a boat. Use the GNU General Public License for more details.`,
    },
    ['GPL-2.0-only'],
  ],
  ['linking', { COPYING: `As a special exception, you may link it.\n\n${textOf('GPL-2.0-only')}` }, []],
  ['reuse', { 'LICENSES/MIT.txt': MIT, 'LICENSES/Zlib.txt': textOf('Zlib') }, ['MIT', 'Zlib']],
  [
    'choice',
    { LICENSE: `There are two licences. Choose whichever you prefer.\n\n${textOf('Unlicense')}\n\n${MIT}` },
    ['Unlicense OR MIT'],
  ],
  ['stated', { LICENSE: MIT }, ['Apache-2.0 WITH LLVM-exception']],
];

test('the SBOM states the licences that the files have, and none where it is unsure', async () => {
  const world = new World();
  const all = CASES.flatMap(([name, files]) => Object.entries(files).map(([file, text]) => [`${name}/${file}`, text]));
  const { url } = world.upstream('all').release('v1.0', Object.fromEntries(all));
  const packages = Object.fromEntries(CASES.map(([name]) => [name, { remote: url, subdir: name }]));
  Object.assign(packages.stated, {
    license: 'Apache-2.0 WITH LLVM-exception',
    cpe: 'cpe:2.3:a:o:stated:1.0:*:*:*:*:*:*:*',
  });
  const host = world.host().manifest({ packages });
  await host.apply();
  const { components } = await host.json('sbom');
  const stated = components.map(({ name, licenses = [] }) => [
    name,
    licenses.flatMap(({ license, expression }) => expression ?? license.id ?? []),
  ]);
  expect(Object.fromEntries(stated)).toEqual(Object.fromEntries(CASES.map(([name, , ids]) => [name, ids])));
  expect(components.find(({ name }) => name === 'stated').cpe).toBe(packages.stated.cpe);
});

test('a license that is no SPDX expression is refused', async () => {
  const { host, declare } = await installed();
  declare({ license: 'MIT or whatever' });
  expect((await host.rejected('plan')).message).toContain('SPDX');
});

test('notices take the text from upstream where its file is not vendored', async () => {
  const entry = { path: '.', shared: true, files: ['a.txt'] };
  const { world, lib, host } = await installed({ files: { LICENSE: MIT }, entry });
  lib.release('v2.0', { LICENSE: 'Other terms\n' });
  world.dropCache();
  const { stdout } = await host.ok('notices');
  expect(stdout).toContain(`lib v1.0\nSource: ${lib.url}\nLicence: MIT\n`);
  expect(stdout).toContain('2020 The Authors');
});

test('notices --check exits with 2 once the file is out of date, and writes nothing', async () => {
  const { lib, host } = await installed();
  await host.ok('notices', '--out', 'NOTICES.txt');
  await host.ok('notices', '--out', 'NOTICES.txt', '--check');
  lib.release('v1.1');
  await host.apply('--upgrade');
  expect((await host.run('notices', '--out', 'NOTICES.txt', '--check')).code).toBe(2);
  expect(host.read('NOTICES.txt')).toContain('lib v1.0');
});
