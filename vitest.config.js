import { defineConfig } from 'vitest/config';
import { LEAN_NODE } from './test/support/lean-node.js';

const shared = {
  // The tests often wait for child processes, so more workers than cores pay off.
  maxWorkers: 3,
  isolate: false,
  chaiConfig: { truncateThreshold: 400 },
  testTimeout: 120_000,
  hookTimeout: 60_000,
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/templates.js',
    // Each project has its own workers, so the memory that the unit tests take does not slow the others' forks.
    projects: [
      { test: { ...shared, ...LEAN_NODE, name: 'repositories', include: ['test/{cli,long}/**/*.test.js'] } },
      { test: { ...shared, name: 'unit', include: ['test/unit/**/*.test.js'] } },
    ],
  },
});
