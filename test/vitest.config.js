export default {
  test: {
    include: ['test/**/*.test.js'],
    exclude: ['test/e2e/**'],
    setupFiles: ['test/support/setup.js'],
    testTimeout: 60_000,
    // Many tests only wait for a timer.
    maxConcurrency: 12,
    maxWorkers: 3,
  },
};
