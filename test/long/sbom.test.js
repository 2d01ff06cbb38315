import fs from 'node:fs';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { site } from '../support/archives.js';
import { textOf } from '../support/licences.js';
import { PROJECT, World } from '../support/world.js';

test('the sbom is valid against the official CycloneDX schema', async () => {
  const world = new World();
  world.home.write({ '.gitconfig': `${world.home.read('.gitconfig')}insteadOf = https://github.com/\n` });
  const lib = world.upstream('o/Lib').release('v1.0', {
    COPYING: textOf('GPL-3.0-only'),
    LICENSE: textOf('MIT'),
    'lib.el': ';; SPDX-License-Identifier: GPL-3.0-or-later',
  });
  const { url } = await site({ 'one.h': '/* SPDX-License-Identifier: Zlib */' });
  const host = world
    .host()
    .manifest({ packages: { lib: { remote: 'github:o/Lib', requires: { one: '*' } }, one: `${url}/one.h` } });
  await host.apply();
  const document = await host.json('sbom');
  const [bom, ...schemas] = ['bom-1.6', 'spdx', 'jsf-0.82'].map((name) => ({
    ...JSON.parse(
      fs.readFileSync(`${PROJECT}/node_modules/@cyclonedx/cyclonedx-library/res/schema/${name}.SNAPSHOT.schema.json`),
    ),
    $id: `${name}.SNAPSHOT.schema.json`,
  }));
  // Optimising the validator of so large a schema takes seconds, and it runs once.
  const quick = { inlineRefs: false, code: { optimize: false } };
  const validate = new Ajv({ schemas, strict: false, validateFormats: false, ...quick }).compile(bom);
  expect([validate(document), validate.errors]).toEqual([true, null]);
  expect(document.components).toMatchObject([
    {
      purl: 'pkg:github/o/lib@v1.0',
      licenses: [{ license: { id: 'GPL-3.0-or-later' } }, { license: { id: 'MIT' } }],
      pedigree: { commits: [{ uid: lib.commitOf('v1.0') }] },
    },
    { purl: expect.stringMatching(/^pkg:generic\/one\?checksum=sha256:/), licenses: [{ license: { id: 'Zlib' } }] },
  ]);
  expect(document.dependencies).toContainEqual({ ref: 'package:lib', dependsOn: ['package:one'] });
});
