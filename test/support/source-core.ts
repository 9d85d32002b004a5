import { createRequire, register } from 'node:module';
import * as core from '@mini/core';

// Node itself loads the applications that tests write to disk, and would give them the built @mini/core beside the
// source that the test sees. Two copies miss each other's decorators, so Node is handed the test's copy.
const asUrl = (source) => `data:text/javascript,${encodeURIComponent(source)}`;
const bridge = asUrl(`export const { ${Object.keys(core).join()} } = globalThis[Symbol.for('core under test')];`);

globalThis[Symbol.for('core under test')] = core;
register(
  asUrl(`export const resolve = (specifier, context, next) =>
    specifier === '@mini/core' ? { url: ${JSON.stringify(bridge)}, shortCircuit: true } : next(specifier, context);`),
);

const require = createRequire(import.meta.url);
require.cache[require.resolve('@mini/core')] = { exports: core, loaded: true } as NodeJS.Module;
