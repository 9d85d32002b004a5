import { defineConfig } from 'vitest/config';

const shared = {
  // Node itself loads the built packages and the applications that tests write to disk, as it does for users.
  server: { deps: { external: [/\/packages\/[^/]+\/dist\//, /\/\.scratch\//] } },
  testTimeout: 30_000,
  hookTimeout: 60_000,
};

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts', 'examples/*/test/*.test.ts'],
          exclude: ['test/integration/**'],
        },
      },
      { test: { ...shared, name: 'integration', include: ['test/integration/**/*.test.ts'] } },
    ],
  },
});
