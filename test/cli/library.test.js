import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { sabotage } from '../support/faults.js';
import { A, resolve, savedFile, stopped } from '../support/stops.js';
import { actions, installed, lines } from '../support/world.js';

test('the listeners get the notices, and the output of hooks and builds in whole characters', async () => {
  const { lib, host, declare } = await installed();
  lib.release('v1.1');
  const hooks = { 'pre-apply': "printf '\\303'; sleep 0.05; printf '\\251\\n'", 'post-apply': 'echo hooked >&2' };
  declare({ build: 'echo built; echo spoilt > a.txt' }, { hooks });
  const output = [];
  const notices = [];
  await host.call('apply', {
    upgrade: true,
    onOutput: (text) => output.push(text),
    onNotice: (message, level) => notices.push(`${level}: ${message}`),
  });
  expect(output.join('')).toBe('é\nbuilt\nhooked\n');
  expect(notices).toEqual([
    `note: a build changed files of yours, which were put back: ${A}`,
    expect.stringMatching(/^note: files that may hold your work are saved in /),
  ]);
});

test('a listener that fails becomes a warning of the process, and the apply goes on', async () => {
  const { lib, host, declare } = await installed();
  lib.release('v1.1');
  declare({}, { hooks: { 'post-apply': 'echo hooked' } });
  const warnings = [];
  const onWarning = ({ message }) => warnings.push(message);
  process.on('warning', onWarning);
  onTestFinished(() => process.off('warning', onWarning));
  const result = await host.call('apply', { upgrade: true, onOutput: () => expect.fail('broken') });
  expect(actions(result)).toEqual(['upgrade lib']);
  expect(warnings).toEqual(['espalier: onOutput failed: broken']);
});

test('a stop on conflicts is continued', async () => {
  const { host } = await stopped();
  expect((await host.rejected('continueApply')).code).toBe('conflict-pending');
  resolve(host);
  const result = await host.call('continueApply');
  expect(actions(result)).toEqual(['upgrade lib']);
  expect(result.commits).toEqual([host.head]);
  expect(host.read(A)).toBe(lines({ 10: 'both' }));
  expect(host.status).toBe('');
  expect((await host.rejected('continueApply')).code).toBe('nothing-pending');
});

test('a stop on conflicts is aborted, and the caller hears where its half-done work is', async () => {
  const { host } = await stopped();
  host.write({ [A]: 'half done' });
  const notices = [];
  await host.call('abortApply', { onNotice: (message) => notices.push(message) });
  expect(host.read(A)).toBe(lines({ 10: 'mine' }));
  expect(host.status).toBe('');
  expect(savedFile(host, notices.join(), A)).toBe('half done');
  expect((await host.rejected('abortApply')).code).toBe('nothing-pending');
});

describe('an error names the files that were saved', () => {
  const contentsOf = ({ savedFiles }) => savedFiles.map((file) => readFileSync(file, 'utf8'));
  const failingHook = { hooks: { 'post-apply': `echo patched > ${A}; false` } };

  test('in a field, in its message and in what Node prints of it', async () => {
    const { lib, host, declare } = await installed();
    lib.release('v1.1');
    declare({ build: 'echo made > out.txt; echo spoilt > a.txt' }, failingHook);
    const error = await host.apply('--upgrade').catch((failure) => failure);
    expect(error.code).toBe('hook-failed');
    expect(contentsOf(error)).toEqual(['spoilt\n', 'made\n', 'patched\n']);
    for (const file of error.savedFiles) expect(error.message).toContain(file);
    expect(inspect(error)).toContain(error.message);
  });

  test("in the command's JSON, even where the rollback fails after it has saved them", async () => {
    const { world, lib, host, declare } = await installed();
    lib.release('v1.1');
    declare({}, failingHook);
    const env = sabotage(world, { command: 'checkout-index', always: true, action: 'exit 1' });
    const { stdout, stderr } = await host.runWith(env, 'upgrade', '--yes', '--json');
    const { error } = JSON.parse(stdout);
    expect(error.message).toContain('Rolling back failed too');
    expect(contentsOf(error)).toEqual(['patched\n']);
    expect(savedFile(host, stderr, A)).toBe('patched\n');
  });

  test('with the copies from before a build, where its changes cannot all be put back', async () => {
    const { host, declare } = await installed({ files: { 'b.txt': 'b' } });
    declare({ build: 'echo spoilt | tee a.txt b.txt; touch ../../.git/index.lock' });
    host.write({ [A]: 'typed' });
    const { error } = JSON.parse((await host.run('build', '--json')).stdout);
    expect(contentsOf(error)).toContain('typed');
  });
});
