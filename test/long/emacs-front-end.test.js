import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { emacsWorld, library } from '../support/elisp.js';
import { hasEmacs } from '../support/emacs.js';
import { CLI, PROJECT, World } from '../support/world.js';

const SOURCE = join(PROJECT, 'emacs/espalier.el');

/** It must not block, since the package archive is served from this process. */
function batch(args, options) {
  const running = promisify(execFile)('emacs', ['-Q', '--batch', ...args], options);
  return running.catch((error) => expect.fail(error.stderr || error.message));
}

function release(name, version, { answer = version, rest = '' } = {}) {
  const body = `;;;###autoload\n(defun ${name}-version () "${answer}")\n`;
  return { [`${name}.el`]: library(name, { version, body }) + rest };
}

describe.skipIf(!hasEmacs)('espalier.el', () => {
  test('is copied into a configuration, and byte-compiles there with no warning', async () => {
    const host = new World().host().manifest('ecosystem: emacs\n');
    const { files } = await host.json('front-end');
    const options = { cwd: host.path('espalier'), env: host.world.env };
    const { stderr } = await batch(['-L', '.', '-f', 'batch-byte-compile', ...files], options);
    expect(stderr).toBe('');
    expect(host.has('espalier/espalier.elc')).toBe(true);
  });

  test('is not copied over uncommitted changes', async () => {
    const host = new World().host().manifest('ecosystem: emacs\n').write({ 'espalier/espalier.el': 'mine' });
    expect((await host.refused('front-end')).code).toBe('uncommitted-changes');
  });

  test('passes its ERT tests', async () => {
    const { world, host, publish, declare } = await emacsWorld();
    const ink = publish('ink', {}).release('v1.0', release('ink', '1.0'));
    publish('pen', {}).release('v1.0', release('pen', '1.0')).release('v2.0', release('pen', '2.0'));
    publish('quill', { '1.0': '(pen "1.0")' });
    await declare({ ink: { update: 'stable' } }).apply();
    host.commit({ 'vendor/ink/ink.el': release('ink', '1.0', { answer: 'mine' })['ink.el'] });
    const rest = ';; \x1b[2J\u202e\n;; Local Variables:\n;; fill-column: 11\n;; End:\n';
    ink.release('v2.0', release('ink', '2.0', { rest }), { message: '100%s \x1b[31m' });

    const env = {
      ...world.env,
      TEST_NODE: process.execPath,
      TEST_CLI: CLI,
      TEST_HOST: host.dir,
      TEST_CHECKOUT: ink.clone().dir,
    };
    const tests = join(PROJECT, 'test/emacs/espalier-test.el');
    const { stderr } = await batch(['-l', SOURCE, '-l', tests, '-f', 'ert-run-tests-batch-and-exit'], {
      cwd: world.dir,
      env,
    });
    expect(stderr).toMatch(/Ran [1-9]\d* tests, .* 0 unexpected/);
  });
});
