import { describe, expect, test } from 'vitest';
import { hasArchivers, packagesAt, samples } from '../support/archive-samples.js';
import { site, tar } from '../support/archives.js';
import { World } from '../support/world.js';

describe.skipIf(!hasArchivers)('formats', () => {
  test('each is refused when truncated or corrupt', async () => {
    const world = new World();
    const spoilt = Object.entries(samples(world).archives).flatMap(([name, bytes]) => {
      const flipped = Buffer.from(bytes).fill(1, name === 'gnu.tar' ? 520 : 60_000, name === 'gnu.tar' ? 540 : 60_020);
      return [
        [`cut-${name}`, bytes.subarray(0, 70_000)],
        [`bad-${name}`, flipped],
      ];
    });
    const { url, files } = await site({
      ...Object.fromEntries(spoilt),
      'between.tar': tar({ a: 'a', b: 'b' }).subarray(0, 1024),
    });
    const { message } = await world
      .host()
      .manifest({ packages: packagesAt(url, files) })
      .rejected('plan');
    expect(message.match(/is truncated or corrupt/g)).toHaveLength(13);
  });
});
