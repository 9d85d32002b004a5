import type { Class, ClassInfo, MethodInfo } from '@mini/core';
import { getOrCreate } from '../../../internal/memoize.js';
import type { Expression } from './expression.js';
import { argumentTest, carries, matchesType, type Locate } from './match-types.js';
import { covers, moduleGlobs } from './module-globs.js';
import { isOperator, type Designator, type Pointcut } from './syntax.js';
import { matchesSignature, matchesWord } from './wildcard.js';

/** One method of one bean: what a pointcut is matched against. */
export interface Candidate {
  readonly beanName: string;
  readonly beanClass: ClassInfo;
  readonly className: string;
  /** `<className>.<method name>` */
  readonly signature: string;
  readonly method: MethodInfo;
  /** Set for what only `module(…)` reaches: the path of the file, which the expression has to cover. */
  readonly modulePath?: string | undefined;
  /** Whether it is a marked function, whose chain gets a `FunctionCall` in place of `this`. */
  readonly isFunction?: boolean;
}

/** Whether a pointcut matches a method: a boolean, or a test to run on each call's arguments. */
export type Verdict = boolean | ((args: readonly unknown[]) => boolean);

/** `round` numbers the calls, so that a named pointcut which is referenced many times is tested once for each call. */
type CallTest = (args: readonly unknown[], round: number) => boolean;

/** A pointcut after matching the method: a boolean if that decided it, or else the test that remains for each call. */
type PartialMatch = boolean | CallTest;

export function match(expression: Expression, candidate: Candidate, locate: Locate): Verdict {
  if (candidate.modulePath !== undefined && !covers(moduleGlobs(expression), candidate.modulePath)) return false;
  let named: Map<Expression, PartialMatch> | undefined;

  function evaluate(node: Pointcut, owner: Expression): PartialMatch {
    if (!isOperator(node)) {
      if (node.kind !== 'reference') return test(node, candidate, locate);
      const target = owner.references.get(node);
      if (!target) return false;
      named ??= new Map();
      return getOrCreate(named, target, () => oncePerRound(evaluate(target.pointcut, target)));
    }
    const operands: PartialMatch[] = [];
    for (const operand of node.operands) {
      const partial = evaluate(operand, owner);
      if (node.kind === 'and' && partial === false) return false;
      if (node.kind === 'or' && partial === true) return true;
      if (node.kind === 'not' && partial === true) return false;
      operands.push(partial);
    }
    const callTests = operands.filter((each) => typeof each === 'function');
    return combine(node.kind, callTests);
  }

  const partial = evaluate(expression.pointcut, expression);
  let round = 0;
  return typeof partial === 'boolean' ? partial : (args) => partial(args, ++round);
}

/** Applies an operator to the operands that depend on the arguments. The other operands did not decide it. */
function combine(operator: 'and' | 'or' | 'not', tests: readonly CallTest[]): PartialMatch {
  const [first] = tests;
  if (!first) return operator !== 'or';
  if (operator === 'not') return (args, round) => !first(args, round);
  if (tests.length === 1) return first;
  if (operator === 'or') return (args, round) => tests.some((each) => each(args, round));
  return (args, round) => tests.every((each) => each(args, round));
}

function oncePerRound(partial: PartialMatch): PartialMatch {
  if (typeof partial === 'boolean') return partial;
  let lastRound = 0;
  let verdict = false;
  return (args, round) => {
    if (round !== lastRound) verdict = partial(args, round);
    lastRound = round;
    return verdict;
  };
}

function test(leaf: Exclude<Designator, { kind: 'reference' }>, candidate: Candidate, locate: Locate): PartialMatch {
  const { beanClass, method } = candidate;
  switch (leaf.kind) {
    case 'annotated':
      return carries(leaf, method.marks);
    case 'async':
      return method.isAsync;
    case 'method':
      return matchesWord(leaf.name, method.name);
    case 'declaredBy':
      return declaringClasses(candidate).some((type) => matchesType(leaf.type, type, locate));
    case 'within':
      return matchesType(leaf.type, method.declaredBy, locate);
    case 'target':
    case 'beanClass':
      return matchesType(leaf.type, beanClass.type, locate, leaf.kind === 'target');
    case 'args':
      return argumentTest(leaf.patterns, locate);
    case 'bean':
      return matchesWord(leaf.name, candidate.beanName);
    case 'file':
    case 'module': {
      const { file } = locate(beanClass.type);
      return file !== undefined && covers(leaf.globs, file);
    }
    case 'signature':
      return [candidate.signature, `${locate(method.declaredBy).qualifiedName}.${method.name}`].some((signature) =>
        matchesSignature(leaf.pattern, signature),
      );
  }
}

/** The classes that declare a method, as in AspectJ: from the implementing class up to the first to declare it. */
function declaringClasses({ beanClass: { lineage }, method }: Candidate): readonly Class[] {
  let first = method;
  while (first.overrides) first = first.overrides;
  if (first === method) return [method.declaredBy];
  return lineage.slice(lineage.indexOf(method.declaredBy), lineage.indexOf(first.declaredBy) + 1);
}
