// node import.js <mini|tsyringe>: prints the milliseconds that importing takes. Both need reflect-metadata.
import assert from 'node:assert/strict';

const began = performance.now();
const module =
  process.argv[2] === 'mini'
    ? await import('../../packages/core/dist/index.js')
    : await import('reflect-metadata').then(() => import('tsyringe'));
const time = performance.now() - began;

assert.ok(module.ApplicationContext ?? module.container);
console.log(time);
