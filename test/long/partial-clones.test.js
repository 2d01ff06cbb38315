import { describe, expect, test } from 'vitest';
import { partialClone, testPartialClone } from '../support/partial-clones.js';

describe('a sparse clone with --filter=tree:0', () => testPartialClone('tree:0'));

test.each([
  ['diff'],
  ['verify'],
  ['sbom'],
  ['repair', '--yes'],
  ['reinstall', 'lib', '--yes'],
  ['remove', 'lib', '--yes'],
])('%s works in a partial clone', async (...command) => {
  const { clone } = await partialClone('blob:none');
  await clone.ok(...command);
  expect(clone.status).toBe('');
});
