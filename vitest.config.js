import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { LEAN_NODE } from './test/support/lean-node.js';

const MOST_WORKERS = 8;

/** Each folder has its own workers, so the memory that the unit tests take does not slow the others' forks. */
function folder(name, settings = {}) {
  return {
    test: {
      name,
      include: [`test/${name}/**/*.test.js`],
      maxWorkers: Math.min(availableParallelism(), MOST_WORKERS),
      isolate: false,
      chaiConfig: { truncateThreshold: 400 },
      testTimeout: 120_000,
      hookTimeout: 60_000,
      ...settings,
    },
  };
}

export default defineConfig({
  test: {
    globalSetup: 'test/support/templates.js',
    projects: [
      folder('unit'),
      folder('cli', { ...LEAN_NODE, setupFiles: 'test/support/stay-on-core.js' }),
      // These often wait, so more workers than cores pay off. Some test races, so they may use every core.
      folder('long', { ...LEAN_NODE, maxWorkers: 3, sequence: { groupOrder: 1 } }),
    ],
  },
});
