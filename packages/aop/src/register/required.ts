// The entry for `require`, which cannot load a module that awaits.
import { ProblemError, type ApplicationContext } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { SHARED_CONTEXT } from '../../../internal/shared-keys.js';

const started = Reflect.get(globalThis, SHARED_CONTEXT) as ApplicationContext | undefined;
if (!started) {
  const message = 'Its context has not started, and require() cannot wait for it.';
  const remedy = 'Run node --import @mini/aop/register, for CommonJS too. In an aspect, inject ApplicationContext.';
  throw new ProblemError(problem('NOT_REGISTERED', '@mini/aop/register', message, remedy));
}

/** The context that `node --import @mini/aop/register` has started. */
export const context: ApplicationContext = started;
