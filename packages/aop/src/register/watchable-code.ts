import type { Setup } from '@mini/core';
import { swapMethod, type LiveSource, type Watchable } from '../live/watchable.js';
import type { Candidate } from '../pointcut/match.js';
import { isMarked } from '../weaving/function-identity.js';
import { isNearestMatchedClass, methodOwnerOf } from '../weaving/prototype.js';
import type { ClassWeaving } from './class-weaving.js';
import type { FunctionWeaving } from './function-weaving.js';

const REACH =
  'Exported classes can be watched. For functions, start the application with a line such as pointcut.live=module(services/**).';

/** The methods and marked functions of an application, for `mini watch` and `mini top`. */
export function watchableCode(setup: Setup, classes: ClassWeaving, functions: FunctionWeaving): LiveSource {
  function watchables(): Watchable[] {
    // A marked function on a prototype is among the functions already.
    const methods = classes.candidates().filter(({ method }) => !isMarked(method.implementation));
    return [...methods.map((method) => watchableMethod(method, classes)), ...functions.matched.map(watchableFunction)];
  }
  return { setup, reach: REACH, watchables };
}

function watchableMethod(candidate: Candidate, { boundMethods }: ClassWeaving): Watchable {
  const { type } = candidate.beanClass;
  const { name } = candidate.method;
  const prototype = type.prototype as object;
  const bound = boundMethods.get(type)?.filter((owner) => Object.hasOwn(owner, name)) ?? [];
  const owners = [methodOwnerOf(prototype, name), ...bound];
  const isOfClass = (self: unknown): boolean => isNearestMatchedClass(prototype, self);
  return {
    candidate,
    isWholeClass: true,
    attach(tap) {
      const undoSteps = owners.flatMap((owner) => swapMethod(owner, name, tap, isOfClass) ?? []);
      return undoSteps.length === 0 ? undefined : () => undoSteps.forEach((undo) => undo());
    },
  };
}

function watchableFunction({ candidate, module, site }: FunctionWeaving['matched'][number]): Watchable {
  return {
    // Without its `modulePath`, a function matches an expression that has no `module(…)` too.
    candidate: { ...candidate, modulePath: undefined },
    attach(tap) {
      const inner = module.taps.get(site);
      module.taps.set(site, (bare) => new Proxy(inner?.(bare) ?? bare, { apply: tap }));
      return () => module.taps.delete(site);
    },
  };
}
