import type { Class, ClassInfo, MethodInfo } from '@mini/core';
import { matchesGlob } from './glob.js';
import type { Expression } from './library.js';
import { argumentTest, carries, matchesType, type Locate } from './match-types.js';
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
}

/** Settled at start-up, or else a test that is left for each call's arguments. */
export type Verdict = boolean | ((args: readonly unknown[]) => boolean);

/** `round` tells one call from the next, so that a pointcut named many times is tested once. */
type Residue = boolean | ((args: readonly unknown[], round: number) => boolean);

export function match(expression: Expression, candidate: Candidate, locate: Locate): Verdict {
  let named: Map<Expression, Residue> | undefined;

  function evaluate(node: Pointcut, owner: Expression): Residue {
    if (!isOperator(node)) {
      if (node.kind !== 'reference') return test(node, candidate, locate);
      const target = owner.references.get(node)!;
      if (!(named ??= new Map()).has(target)) named.set(target, oncePerRound(evaluate(target.pointcut, target)));
      return named.get(target)!;
    }
    const decisive = node.kind !== 'and';
    const isNegated = node.kind === 'not';
    const tests: Exclude<Residue, boolean>[] = [];
    for (const operand of node.operands) {
      const residue = evaluate(operand, owner);
      if (residue === decisive) return decisive !== isNegated;
      if (typeof residue === 'function') tests.push(residue);
    }
    if (tests.length === 0) return decisive === isNegated;
    if (tests.length === 1 && !isNegated) return tests[0]!;
    return (args, round) => tests.some((each) => each(args, round) === decisive) === (node.kind === 'or');
  }

  const residue = evaluate(expression.pointcut, expression);
  let round = 0;
  return typeof residue === 'boolean' ? residue : (args) => residue(args, ++round);
}

function oncePerRound(residue: Residue): Residue {
  if (typeof residue === 'boolean') return residue;
  let lastRound = 0;
  let verdict = false;
  return (args, round) => {
    if (round !== lastRound) [verdict, lastRound] = [residue(args, round), round];
    return verdict;
  };
}

function test(leaf: Exclude<Designator, { kind: 'reference' }>, candidate: Candidate, locate: Locate): Residue {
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
    case 'file': {
      const { file } = locate(beanClass.type);
      return file !== undefined && leaf.globs.some((glob) => matchesGlob(glob, file));
    }
    case 'signature':
      return [candidate.signature, `${locate(method.declaredBy).qualifiedName}.${method.name}`].some((signature) =>
        matchesSignature(leaf.pattern, signature),
      );
  }
}

/** As in AspectJ: from the class whose code runs, up to the one that first declared the method. */
function declaringClasses({ beanClass: { lineage }, method }: Candidate): readonly Class[] {
  let first = method;
  while (first.overrides) first = first.overrides;
  return first === method
    ? [method.declaredBy]
    : lineage.slice(lineage.indexOf(method.declaredBy), lineage.indexOf(first.declaredBy) + 1);
}
