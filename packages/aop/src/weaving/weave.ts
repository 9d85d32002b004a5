import { didYouMean, StartupError, type Problem } from '@mini/core';
import { ADVICE_KINDS, type Advice, type Aspect } from '../chain/aspect.js';
import type { JoinPoint, ProceedingJoinPoint } from '../chain/join-point.js';
import { PointcutLibrary } from '../pointcut/library.js';
import { noMatch } from '../pointcut/near-misses.js';
import { classOf, Weaver, type Weaving } from './weaver.js';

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
 */
export function weave<T extends object>(
  target: T,
  aspects: readonly PlainAspect<T>[],
  { weaving = 'proxy' }: { weaving?: Weaving } = {},
): T {
  if (weaving !== 'proxy' && weaving !== 'inline')
    throw new TypeError(`weaving is "proxy" or "inline", not "${String(weaving)}".`);
  if (typeof target !== 'object' || target === null)
    throw new TypeError('weave takes an object whose methods are to be advised.');
  const problems: Problem[] = [];
  const library = new PointcutLibrary(new Map(), (problem) => problems.push(problem));
  const declared = aspects.map((aspect, index) => toAspect(aspect, index, library, problems));
  const warn = ({ code, place, message, remedy }: Problem): void =>
    process.emitWarning(`${place}: ${message} ${remedy}`, { code });
  const weaver = new Weaver(declared, {
    weaving,
    isContext: false,
    locate: ({ name }) => ({ qualifiedName: name, file: undefined }),
    logError: (error, message) =>
      process.emitWarning(`${message}: ${String(error)}`, { detail: (error as Error | undefined)?.stack }),
    warn,
  });

  const info = classOf(target);
  const bean = { name: info.type.name.charAt(0).toLowerCase() + info.type.name.slice(1) };
  const candidates = weaver.candidatesOf(bean, target);
  const chains = weaver.plan(candidates, problems);
  weaver.checkFields(bean, target, info, chains);
  const woven = problems.length === 0 ? weaver.attach(bean, target, chains, problems) : target;
  if (problems.length > 0) throw new StartupError(problems);
  for (const expression of weaver.unmatched()) warn(noMatch(expression, candidates));
  return woven as T;
}

const KEYS = ['pointcut', 'name', 'order', 'allowAsync', ...ADVICE_KINDS];

function toAspect<T>(given: PlainAspect<T>, index: number, library: PointcutLibrary, problems: Problem[]): Aspect {
  const place = `weave(), aspects[${index}]`;
  const refuse = (message: string, remedy: string): void =>
    void problems.push({ code: 'INVALID_ASPECT', place, message, remedy });
  const kinds = ADVICE_KINDS.filter((kind) => given[kind] !== undefined);
  // Other keys may be the aspect's own state, unless they look like a slip.
  for (const key of Object.keys(given).filter((each) => !KEYS.includes(each) && didYouMean(each, KEYS))) {
    if (typeof Reflect.get(given, key) === 'function')
      refuse(`"${key}" is no kind of advice.`, didYouMean(key, KEYS).trim());
  }
  if (kinds.length === 0 || kinds.some((kind) => typeof given[kind] !== 'function')) {
    refuse('It needs advice, given as functions.', `Give one or more of: ${ADVICE_KINDS.join(', ')}.`);
  }
  const pointcut = library.compile({ text: typeof given.pointcut === 'string' ? given.pointcut : '', place });
  const advice = kinds.flatMap((kind): Advice[] => {
    const fn = Reflect.get(given, kind) as (joinPoint: unknown) => unknown;
    const isAsync = Object(fn)[Symbol.toStringTag] === 'AsyncFunction';
    return pointcut ? [{ kind, label: fn.name || kind, pointcut, isAsync, bind: () => fn.bind(given) }] : [];
  });
  const name = given.name ?? `#${String(index + 1).padStart(3, '0')}`;
  return { name, place, advice, order: given.order, allowAsync: given.allowAsync ?? false, enabled: true };
}
