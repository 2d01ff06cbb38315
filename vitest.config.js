import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: 'test/support/templates.js',
    // The tests mostly wait for child processes, so more workers than cores pay off.
    maxWorkers: 3,
    isolate: false,
    chaiConfig: { truncateThreshold: 400 },
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
