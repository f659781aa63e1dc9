export default {
  test: {
    include: ['test/e2e/*.test.js'],
    globalSetup: ['test/support/temporary-folder.js'],
    setupFiles: ['test/support/setup.js'],
    testTimeout: 400_000,
    hookTimeout: 200_000,
    // One node serves them all.
    fileParallelism: false,
    maxConcurrency: 8,
    reporters: ['verbose'],
  },
};
