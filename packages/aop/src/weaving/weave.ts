import { StartupError, type Problem } from '@mini/core';
import { didYouMean, lowerFirst } from '../../../internal/names.js';
import { assertKnownOptions } from '../../../internal/options.js';
import { messageOf, problem } from '../../../internal/problems.js';
import { isAsyncFunction } from '../../../internal/type-checks.js';
import { ADVICE_TYPES, type Advice, type Aspect } from '../chain/aspect.js';
import type { JoinPoint, ProceedingJoinPoint } from '../chain/join-point.js';
import { PointcutLibrary } from '../pointcut/library.js';
import { noMatch } from '../pointcut/near-misses.js';
import { springIdioms } from '../pointcut/spring-idioms.js';
import { Weaver, type Weaving } from './weaver.js';

/** An aspect for `weave`. Each piece of advice runs with this object as `this`. */
export interface PlainAspect<Target = unknown> {
  readonly pointcut: string;
  /** For messages, and to break a tie in `order`. Without names, the first in the list is outermost. */
  readonly name?: string;
  readonly order?: number;
  /** Lets async before and around advice make a synchronous method return a promise. */
  readonly allowAsync?: boolean;
  around?(joinPoint: ProceedingJoinPoint<Target>): unknown;
  before?(joinPoint: JoinPoint<Target>): unknown;
  afterReturning?(joinPoint: JoinPoint<Target>): unknown;
  afterThrowing?(joinPoint: JoinPoint<Target>): unknown;
  after?(joinPoint: JoinPoint<Target>): unknown;
}

/**
 * Advises one object, without a container. Its class has no package, and its bean name is the class's name with the
 * first letter lowered. Faults are thrown as a `StartupError`; warnings go to `process.emitWarning`.
 *
 * @example
 * const prices = weave(new Map(), [{ pointcut: 'execution(* get(..))', around: (call) => call.proceed() ?? 0 }]);
 */
export function weave<T extends object>(
  target: T,
  aspects: readonly PlainAspect<T>[],
  options: { weaving?: Weaving } = {},
): T {
  const { weaving = 'proxy' } = options;
  assertKnownOptions(options, ['weaving'], 'weave');
  if (weaving !== 'proxy' && weaving !== 'inline')
    throw new TypeError(`weaving is "proxy" or "inline", not "${String(weaving)}".`);
  if (typeof target !== 'object' || target === null)
    throw new TypeError('weave takes an object whose methods are to be advised.');
  const problems: Problem[] = [];
  const library = new PointcutLibrary(new Map(), (found) => problems.push(found));
  const declared = aspects.map((aspect, index) => toAspect(aspect, index, library, problems));
  const warn = ({ code, place, message, remedy }: Problem): void =>
    process.emitWarning(`${place}: ${message} ${remedy}`, { code });
  const weaver = new Weaver(declared, {
    weaving,
    isContext: false,
    locate: ({ name }) => ({ qualifiedName: name, file: undefined }),
    logError: (error, message) =>
      process.emitWarning(`${message}: ${messageOf(error)}`, { detail: (error as Error | undefined)?.stack }),
    warn,
  });

  const info = weaver.classOf(target);
  const bean = { name: lowerFirst(info.type.name) };
  const candidates = weaver.instanceCandidates(bean, target, info);
  const chains = weaver.plan(candidates, problems);
  weaver.checkFields(bean, target, info, chains);
  const woven = problems.length === 0 ? weaver.attach(bean, target, chains, problems) : target;
  if (problems.length > 0) throw new StartupError(problems);
  const idle = weaver.unmatched();
  for (const expression of weaver.expressions) {
    const misread = springIdioms(expression, () => info.lineage.map(({ name }) => name));
    misread.forEach(warn);
    if (misread.length === 0 && idle.includes(expression)) warn(noMatch(expression, candidates));
  }
  return woven as T;
}

const KEYS = ['pointcut', 'name', 'order', 'allowAsync', ...ADVICE_TYPES];

function toAspect<T>(given: PlainAspect<T>, index: number, library: PointcutLibrary, problems: Problem[]): Aspect {
  const place = `weave(), aspects[${index}]`;
  const refuse = (message: string, remedy: string): void =>
    void problems.push(problem('INVALID_ASPECT', place, message, remedy));
  const types = ADVICE_TYPES.filter((type) => given[type] !== undefined);
  // Unknown keys may be the aspect's own state, so refuse only a function whose name looks like a misspelling.
  for (const key of Object.keys(given).filter((each) => !KEYS.includes(each) && didYouMean(each, KEYS))) {
    if (typeof Reflect.get(given, key) === 'function')
      refuse(`"${key}" is no kind of advice.`, didYouMean(key, KEYS).trim());
  }
  if (types.length === 0 || types.some((type) => typeof given[type] !== 'function')) {
    refuse('It needs advice, given as functions.', `Give one or more of: ${ADVICE_TYPES.join(', ')}.`);
  }
  const pointcut = library.compile({ text: typeof given.pointcut === 'string' ? given.pointcut : '', place });
  const advice = types.flatMap((type): Advice[] => {
    const fn = Reflect.get(given, type) as (joinPoint: unknown) => unknown;
    const isAsync = isAsyncFunction(fn);
    if (!pointcut) return [];
    return [{ type, label: fn.name || type, pointcut, isAsync, applyTo: () => [{ bind: () => fn.bind(given) }] }];
  });
  const name = given.name ?? `#${String(index + 1).padStart(3, '0')}`;
  return { name, place, advice, order: given.order, allowAsync: given.allowAsync ?? false, enabled: true };
}
