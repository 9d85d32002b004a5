import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const shared = {
  // Node itself loads the built packages and the applications that tests write to disk, as it does for users.
  server: { deps: { external: [/\/packages\/[^/]+\/dist\//, /\/\.scratch\//] } },
  testTimeout: 30_000,
  hookTimeout: 60_000,
};

const toSource = {
  find: /^@mini\/(core|aop|web)$/,
  replacement: join(import.meta.dirname, 'packages/$1/src/index.ts'),
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/bundle.ts',
    coverage: { include: ['packages/*/src/**', 'packages/internal/**'], reporter: ['text', 'html'] },
    projects: [
      {
        resolve: { alias: [toSource] },
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts', 'examples/*/test/*.test.ts'],
          exclude: ['test/integration/**'],
          setupFiles: 'test/support/source-core.ts',
        },
      },
      { test: { ...shared, name: 'integration', include: ['test/integration/**/*.test.ts'] } },
    ],
  },
});
