import { Spec, Validation } from '@cyclonedx/cyclonedx-library';
import { expect, test } from 'vitest';
import { site } from '../support/archives.js';
import { textOf } from '../support/licences.js';
import { submodule, World } from '../support/world.js';

test('the sbom passes the strict CycloneDX validator', async () => {
  const world = new World();
  world.home.write({ '.gitconfig': `${world.home.read('.gitconfig')}insteadOf = https://github.com/\n` });
  const leaf = world.upstream('o/leaf').release('v1.0', { LICENSE: textOf('ISC') });
  const middle = world.upstream('o/middle').release('v1.0', submodule('a b', '../leaf', leaf.commitOf('v1.0')));
  const lib = world.upstream('o/Lib').release('v1.0', {
    ...submodule('middle', 'https://github.com/o/middle', middle.commitOf('v1.0')),
    COPYING: textOf('GPL-3.0-only'),
    'LICENSE.parser': textOf('MIT'),
    'lib.el': ';; SPDX-License-Identifier: GPL-3.0-or-later',
  });
  const { url } = await site({ 'one.h': '/* SPDX-License-Identifier: Zlib */' });
  const host = world
    .host()
    .manifest({ packages: { lib: { remote: 'github:o/Lib', requires: { one: '*' } }, one: `${url}/one.h` } });
  await host.apply();
  const document = await host.json('sbom');
  const validator = new Validation.JsonStrictValidator(Spec.Version.v1dot6);
  expect(await validator.validate(JSON.stringify(document))).toBeNull();
  expect(await validator.validate(JSON.stringify({ ...document, stray: true }))).not.toBeNull();
  const inner = { purl: `pkg:github/o/leaf@${leaf.commitOf('v1.0')}`, licenses: [{ license: { id: 'ISC' } }] };
  expect(document.components).toMatchObject([
    {
      purl: 'pkg:github/o/lib@v1.0',
      licenses: [{ expression: 'GPL-3.0-or-later AND MIT' }],
      components: [{ name: 'lib/middle', components: [inner] }],
      pedigree: { commits: [{ uid: lib.commitOf('v1.0') }] },
    },
    { purl: expect.stringMatching(/^pkg:generic\/one\?checksum=sha256:/), licenses: [{ license: { id: 'Zlib' } }] },
  ]);
  world.dropCache();
  expect(await validator.validate((await host.ok('sbom', '--offline')).stdout)).toBeNull();
  expect(document.dependencies).toContainEqual({ ref: 'package:lib', dependsOn: ['package:one'] });
});
