import type { ClassInfo } from '@mini/core';
import { getOrCreate } from '../../../internal/memoize.js';
import type { Expression } from './expression.js';
import { matchesType, type Locate } from './match-types.js';
import { covers } from './module-globs.js';
import { isOperator, type Pointcut } from './syntax.js';
import { matchesWord } from './wildcard.js';

/** A quick check of a whole class. It gives `false` only if `match` would reject every method, judging by names. */
export function mayMatch(expression: Expression, info: ClassInfo, beanName: string, locate: Locate): boolean {
  const named = new Map<Expression, boolean>();

  function evaluate(node: Pointcut, owner: Expression): boolean {
    if (isOperator(node)) {
      if (node.kind === 'and') return node.operands.every((operand) => evaluate(operand, owner));
      return node.kind === 'not' || node.operands.some((operand) => evaluate(operand, owner));
    }
    switch (node.kind) {
      case 'declaredBy':
      case 'within':
        return info.lineage.some((type) => matchesType(node.type, type, locate));
      case 'target':
      case 'beanClass':
        return matchesType(node.type, info.type, locate, node.kind === 'target');
      case 'bean':
        return matchesWord(node.name, beanName);
      case 'file':
      case 'module':
        return covers(node.globs, locate(info.type).file ?? '');
      case 'reference':
        return evaluateNamed(owner.references.get(node));
      default:
        return true;
    }
  }

  function evaluateNamed(target: Expression | undefined): boolean {
    return target !== undefined && getOrCreate(named, target, () => evaluate(target.pointcut, target));
  }

  return evaluate(expression.pointcut, expression);
}
