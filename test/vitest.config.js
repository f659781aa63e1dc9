export default {
  test: {
    include: ['test/**/*.test.js'],
    exclude: ['test/e2e/**'],
    globalSetup: ['test/support/temporary-folder.js'],
    setupFiles: ['test/support/setup.js'],
    isolate: false,
    testTimeout: 60_000,
    // Many tests only wait for a timer.
    maxConcurrency: 12,
    maxWorkers: 3,
  },
};
