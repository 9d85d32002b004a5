import { relax } from '../../../internal/names.js';
import { unknownOptions } from '../../../internal/options.js';
import { isObject } from '../../../internal/type-checks.js';
import { BUILT_IN_KINDS } from '../aspects/built-in-kinds.js';
import { fallback } from '../aspects/resilience/fallback.js';
import type { AspectKind } from '../kinds/aspect-kind.js';
import { ASPECT_KEYS } from './bean-aspect.js';

const MEMBERS = ['name', 'options', 'decorator', 'repeatable', 'needs', 'needsAsync', 'rank', 'answersCalls', 'create'];
const RULES = ['type', 'choices', 'test', 'fromCode', 'expected', 'default', 'required'];

const kinds = new Set(BUILT_IN_KINDS);

/**
 * Adds a kind of aspect to every context created from now on. Call it as a module loads: a scanned one, or one that
 * the entry script imports.
 *
 * @example
 * registerAspectKind({
 *   name: 'or-null',
 *   options: {},
 *   create: () => ({ advise: () => (call) => call.proceed() ?? null }),
 * });
 */
export function registerAspectKind<Options extends object>(kind: AspectKind<Options>): void {
  if (kinds.has(kind)) return;
  const fault = faultIn(kind);
  if (fault) throw new TypeError(`registerAspectKind: ${fault}`);
  kinds.add(kind);
  if (relax(kind.name) !== fallback.name) return;
  // `use` finds the first kind of a name, so the built-in one moves to the end, where `@Fallback` still finds it.
  kinds.delete(fallback);
  kinds.add(fallback);
}

export function registeredKinds(): AspectKind[] {
  return [...kinds];
}

function faultIn(kind: AspectKind): string | undefined {
  if (!isObject(kind) || typeof kind.name !== 'string' || !isObject(kind.options) || typeof kind.create !== 'function')
    return 'A kind needs a name, an object of options, and a create function.';
  if (registeredKinds().some((each) => each !== fallback && relax(each.name) === relax(kind.name)))
    return `There is a kind "${kind.name}" already. Choose another name.`;
  const taken = Object.keys(kind.options).find((name) => ASPECT_KEYS.some((key) => relax(key) === relax(name)));
  if (taken) return `"${taken}" is a key of every aspect. Give the option another name.`;
  const [unknown] = [
    ...unknownOptions(kind, MEMBERS),
    ...Object.values(kind.options).flatMap((rules: object) => unknownOptions(rules, RULES)),
  ];
  return unknown && `${unknown.message} ${unknown.remedy}`;
}
