import { expect, test } from 'vitest';
import { crlf } from '../support/adoptions.js';
import { installed, lines } from '../support/world.js';

const binary = (text) => `\0${text}`;

test.each([
  ["upstream's binary file", binary(lines()), binary(lines({ 20: 'new' }))],
  ['a binary file in the place of text', lines(), lines({ 20: 'new' })],
])('carriage returns in %s are content, and are never added to the new version', async (_, old, newer) => {
  const { lib, host } = await installed({ files: { data: old } });
  host.commit({ 'vendor/lib/data': binary(crlf(lines())) });
  lib.release('v1.1', { data: newer });
  expect((await host.rejected('apply', { upgrade: true })).code).toBe('conflict');
  await host.call('apply', { upgrade: true, onConflict: 'theirs' });
  expect(host.read('vendor/lib/data')).toBe(newer);
});
