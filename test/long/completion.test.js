import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { CLI, installed } from '../support/world.js';

test('bash completes commands, flags, packages and groups', async () => {
  const { world, host, declare } = await installed();
  declare({}, { groups: { libs: ['lib'] } });
  world.home.script('bin/espalier', `exec "${process.execPath}" "${CLI}" "$@"`);
  const lines = ['upg', 'upgrade li', 'group enable ""', 'apply --on-conflict m'].map(
    (words) =>
      `COMP_WORDS=(espalier ${words}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _espalier; echo "\${COMPREPLY[*]}"`,
  );
  const env = { ...world.env, PATH: `${world.home.path('bin')}:${world.env.PATH}` };
  expect(
    execFileSync('bash', ['-c', ['eval "$(espalier completion bash)"', ...lines].join('\n')], {
      cwd: host.dir,
      env,
      encoding: 'utf8',
    }),
  ).toBe('upgrade\nlib libs\nlibs\nmarkers\n');
});
