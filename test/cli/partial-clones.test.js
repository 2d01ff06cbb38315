import { describe, expect, test } from 'vitest';
import { partialClone, testPartialClone } from '../support/partial-clones.js';

describe('a sparse clone with --filter=blob:none', () => testPartialClone('blob:none'));

test('a partial clone that cannot reach its origin says what it lacks', async () => {
  const { world, clone } = await partialClone('blob:none');
  clone.git('remote', 'set-url', 'origin', `${world.dir}/nowhere`);
  expect((await clone.rejected('apply', { upgrade: true })).message).toContain('this partial clone lacks files');
});
